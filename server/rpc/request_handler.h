// From one call's messages to its answers. Knows nothing of threads or sockets.

#ifndef IQRM_SERVER_RPC_REQUEST_HANDLER_H_
#define IQRM_SERVER_RPC_REQUEST_HANDLER_H_

#include <chrono>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "core/request/internal.h"
#include "grpcpp/support/byte_buffer.h"
#include "iqrm/mask.h"
#include "iqrm/v1/mask_service.pb.h"
#include "server/rpc/message.h"
#include "server/rpc/shared.h"

namespace iqrm {

// Not thread-safe: a call hands over its messages one at a time, in order.
class RequestHandler {
 public:
  // A serialized response, or the error that ends a unary call.
  using Answer = absl::StatusOr<grpc::ByteBuffer>;

  // `client` must outlive this.
  RequestHandler(Rpc rpc, Shared& shared, const std::string& client)
      : rpc_(rpc), shared_(shared), block_memory_(shared.memory, client) {}

  // Returns nothing for a piece that is not its block's last.
  std::optional<Answer> Handle(const Message& message);

  // Whether a block has begun and not ended.
  bool in_block() const { return open_.has_value(); }
  // Refuses that block, because the client has sent its last message.
  Answer AbandonBlock();

 private:
  // The request being read: usually one message, or a block's pieces.
  struct OpenRequest {
    Envelope envelope;
    // With the policy applied. Its block's data is not kept.
    MaskRequest request;
    MaskOptions options_sent;
    std::vector<std::pair<std::string, uint64_t>> fallbacks;  // By beam.
    std::vector<Seconds> delays;
    std::optional<PiecewiseMask> pieces;
    size_t kept_bytes = 0;  // Of the samples that `pieces` keeps.
    absl::Status status;    // After a fault, the remaining pieces are dropped.
    Seconds waited{}, worked{};
  };

  absl::Status Read(const Message& message, const Envelope& envelope,
                    v1::StreamMasksRequest& parsed) const;
  absl::Status Begin(const v1::StreamMasksRequest& message, bool continues);
  absl::Status Continue(const v1::ComputeMaskRequest& message);
  absl::Status AddPiece(std::span<const std::byte> piece);
  absl::Status MakeRoomFor(size_t bytes);
  absl::StatusOr<MaskResult> Compute();
  void DropBlock();
  Answer Close(const absl::StatusOr<MaskResult>& result);
  Answer TellPolicy();
  grpc::ByteBuffer WithNews(v1::StreamMasksResponse& response);
  v1::RequestError Refuse(const absl::Status& status);

  const Rpc rpc_;
  Shared& shared_;
  std::optional<OpenRequest> open_;
  MemoryShare block_memory_;  // For the open block's sums and samples.
  // The one last applied, and the one that the client was last told.
  std::shared_ptr<const Policy> policy_, told_policy_;
};

}  // namespace iqrm

#endif  // IQRM_SERVER_RPC_REQUEST_HANDLER_H_
