// The calls that need no credentials: health, reflection, and any of an unknown
// method. Anyone can make them, so they are held to tight limits.

#ifndef IQRM_SERVER_RPC_OPEN_CALL_H_
#define IQRM_SERVER_RPC_OPEN_CALL_H_

#include <mutex>
#include <optional>
#include <string>

#include "core/base/time.h"
#include "google/protobuf/message_lite.h"
#include "proto/connection/completion.h"
#include "server/rpc/async_call.h"
#include "server/rpc/open_room.h"

namespace iqrm {

// Has at most one operation under way.
class OpenCall : public AsyncCall {
 public:
  OpenCall(std::shared_ptr<Exchange> exchange, OpenRoom& room)
      : AsyncCall(std::move(exchange)), room_(room) {}
  ~OpenCall() override { room_.Leave(ticket_); }

  void Start() final;
  void Advance() final;
  void OnEnd() final;

 protected:
  // Runs whenever none is under way, and may start one of the three below.
  virtual void Step() { Finish({grpc::UNIMPLEMENTED, "unknown method"}); }

  // Ends the call if no valid request comes, with an error if one is due.
  void Read(google::protobuf::MessageLite& request, bool is_due);
  void Write(const google::protobuf::MessageLite& response, bool is_last);
  void Finish(const grpc::Status& status);

  bool TryToStay() { return room_.TryToStay(ticket_); }
  bool is_closing() const { return room_.is_closing; }

 private:
  Completion* ThenStep(google::protobuf::MessageLite* request = nullptr);
  void StepIfIdle();

  OpenRoom& room_;
  OpenRoom::Ticket ticket_ = 0;
  const std::string client_ = context().peer();
  std::mutex mutex_;
  MemoryShare memory_{room_.budget, client_};
  grpc::ByteBuffer incoming_;
  std::optional<Clock::time_point> busy_since_;
  bool is_finished_ = false, is_reading_ = false, is_request_due_ = false;
};

}  // namespace iqrm

#endif  // IQRM_SERVER_RPC_OPEN_CALL_H_
