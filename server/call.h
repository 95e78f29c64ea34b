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

#include "server/mask_service.h"
#include "server/request_handler.h"

namespace iqrm {

// A call has at most one read, one write and one task under way. The end of
// each runs Step, to start whatever can follow.
class Call final : public AsyncCall {
 public:
  Call(Rpc rpc, MaskService& service);

  void Start() override;
  void Advance() override;
  void OnEnd() override;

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
