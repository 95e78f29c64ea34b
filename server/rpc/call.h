// One call, unary or streaming: reads its messages, has a worker handle them in
// order, and writes the answers.

#ifndef IQRM_SERVER_RPC_CALL_H_
#define IQRM_SERVER_RPC_CALL_H_

#include <chrono>
#include <deque>
#include <mutex>
#include <optional>
#include <string>

#include "core/base/time.h"
#include "server/rpc/async_call.h"
#include "server/rpc/request_handler.h"
#include "server/rpc/shared.h"

namespace iqrm {

// A call has at most one read, one write and one task under way. The end of
// each runs Step, to start whatever can follow.
class Call final : public AsyncCall {
 public:
  Call(std::shared_ptr<Exchange> exchange, Rpc rpc, Shared& shared)
      : AsyncCall(std::move(exchange)), rpc_(rpc), shared_(shared) {}

  void Start() override;
  void Advance() override;
  void OnEnd() override;

 private:
  void OnRead(bool ok);
  void OnWritten(bool ok);
  void Work();

  // These need `mutex_`.
  absl::Status Admit();
  void Readmit();
  bool IsStalled() const;
  void Receive(grpc::ByteBuffer& bytes);
  void Step();
  bool WantsToRead() const;
  bool IsNextLight() const;
  void Schedule();
  void Write();
  std::optional<absl::Status> Outcome() const;
  void Finish(const absl::Status& status);
  void Deliver(RequestHandler::Answer answer);
  void RecordOutcome(absl::StatusCode code);
  void DropMessages();
  Message TakeMessage();

  const Rpc rpc_;
  Shared& shared_;
  const std::string client_ = context().peer();  // Its connection's address.
  // The task's alone while `working_`.
  RequestHandler handler_{rpc_, shared_, client_};

  std::mutex mutex_;
  const Clock::time_point started_at_ = Clock::now();
  // When it last sent or took a message.
  Clock::time_point client_acted_at_ = started_at_;
  MemoryShare memory_{shared_.memory, client_};
  grpc::ByteBuffer incoming_;
  std::deque<Message> inbox_;
  std::deque<grpc::ByteBuffer> outbox_;  // The first stays while it is written.
  absl::Status failure_;  // Ends the call once the outbox is empty.
  absl::StatusCode final_code_ = absl::StatusCode::kCancelled;

  bool finished_ = false, recorded_ = false, evicted_ = false;
  bool reading_ = false, working_ = false, writing_ = false, wrote_ = false;
  bool input_ended_ = false, in_block_ = false, takes_batches_ = false;
};

}  // namespace iqrm

#endif  // IQRM_SERVER_RPC_CALL_H_
