// From one call's messages to its answers. Knows nothing of threads or sockets.

#ifndef IQRM_SERVER_REQUEST_HANDLER_H_
#define IQRM_SERVER_REQUEST_HANDLER_H_

#include <chrono>
#include <optional>

#include "absl/status/statusor.h"
#include "grpcpp/support/byte_buffer.h"
#include "iqrm/mask.h"
#include "iqrm/v1/mask_service.pb.h"
#include "server/envelope.h"
#include "server/metrics/metrics.h"
#include "server/options.h"

namespace iqrm {

// Not thread-safe: a call hands over its messages one at a time, in order.
class RequestHandler {
 public:
  // A serialized response, or the error that ends a unary call.
  using Answer = absl::StatusOr<grpc::ByteBuffer>;

  RequestHandler(Rpc rpc, const ServerOptions& options, Metrics& metrics)
      : rpc_(rpc), options_(options), metrics_(metrics) {}

  // Returns nothing for a piece that is not its block's last. `waited` is the
  // time that the message spent in the queue.
  std::optional<Answer> Handle(grpc::ByteBuffer& message, Seconds waited);

  // Whether a block has begun and not ended.
  bool in_block() const { return open_.has_value(); }
  // Refuses that block, because the client has sent its last message.
  Answer AbandonBlock();

 private:
  // The request being read: usually one message, or a block's pieces.
  struct OpenRequest {
    Envelope envelope;
    MaskRequest request;  // Its block's data is not kept.
    std::optional<StatisticAccumulator> accumulator;
    absl::Status status;  // After a fault, the remaining pieces are dropped.
    Seconds waited{}, worked{};
  };

  absl::Status Read(grpc::ByteBuffer& message, const Envelope& envelope,
                    bool is_first);
  absl::Status Begin(const v1::ComputeMaskRequest& message, bool continues);
  absl::Status Continue(const v1::ComputeMaskRequest& message);
  absl::StatusOr<MaskResult> Compute();
  Answer Accept(const MaskResult& result);
  Answer Refuse(const absl::Status& status);

  const Rpc rpc_;
  const ServerOptions& options_;
  Metrics& metrics_;
  std::optional<OpenRequest> open_;
};

}  // namespace iqrm

#endif  // IQRM_SERVER_REQUEST_HANDLER_H_
