// One call, unary or streaming: reads its messages, has a worker handle them in
// order, and writes the answers.

#ifndef IQRM_SERVER_CALL_H_
#define IQRM_SERVER_CALL_H_

#include <chrono>
#include <deque>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "grpcpp/server_context.h"
#include "grpcpp/support/async_stream.h"
#include "server/mask_service.h"
#include "server/request_handler.h"

namespace iqrm {

// A call has at most one read, one write and one task under way. Each holds a
// reference to it, and its end runs Step to start whatever can follow.
// Thread-safe.
class Call : public std::enable_shared_from_this<Call> {
 public:
  using Stream =
      grpc::ServerAsyncReaderWriter<grpc::ByteBuffer, grpc::ByteBuffer>;

  Call(Rpc rpc, MaskService& service);

  // For gRPC to fill in before Start.
  grpc::ServerContext& context() { return context_; }
  Stream& stream() { return stream_; }

  void Start();
  // Reacts to a change outside the call, such as the start of a drain.
  void Advance();
  // The status has been sent, or the call was cancelled.
  void OnEnd();

 private:
  using Clock = std::chrono::steady_clock;
  struct Message {
    grpc::ByteBuffer bytes;
    Clock::time_point arrived;
  };

  void OnRead(bool ok);
  void OnWritten(bool ok);
  void Work();

  // These need `mutex_`.
  void Step();
  bool WantsToRead() const;
  void Schedule();
  void Write();
  std::optional<absl::Status> Outcome() const;
  void Finish(const absl::Status& status);
  void Deliver(RequestHandler::Answer answer);
  void RecordOutcome(absl::StatusCode code);
  void DropMessages();
  Message TakeMessage();

  const Rpc rpc_;
  MaskService& service_;
  grpc::ServerContext context_;
  Stream stream_{&context_};
  RequestHandler handler_;  // The task's alone while `working_`.

  std::mutex mutex_;
  std::string client_;
  Clock::time_point started_at_;
  grpc::ByteBuffer incoming_;
  std::deque<Message> inbox_;
  std::deque<grpc::ByteBuffer> outbox_;
  size_t held_bytes_ = 0;  // In both boxes.
  absl::Status failure_;   // Ends the call once the outbox is empty.
  absl::StatusCode final_code_ = absl::StatusCode::kCancelled;

  bool started_ = false, finished_ = false, recorded_ = false;
  bool reading_ = false, working_ = false, writing_ = false;
  bool input_ended_ = false, in_block_ = false;
};

}  // namespace iqrm

#endif  // IQRM_SERVER_CALL_H_
