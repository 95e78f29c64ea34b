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
#include "server/rpc/memory_budget.h"

namespace iqrm {

// What one port allows its open calls.
struct OpenAllowance {
  MemoryBudget own;
  MemoryBudget& whole;  // The server's, in which they count too.
  Seconds stall_timeout;
};

// Has at most one operation under way.
class OpenCall : public AsyncCall {
 public:
  OpenCall(std::shared_ptr<Exchange> exchange, OpenAllowance& allowance)
      : AsyncCall(std::move(exchange)), allowance_(allowance) {}

  void Start() final;
  void Advance() final;
  void OnEnd() final;

 protected:
  // Runs whenever none is under way, and may start one of the three below.
  virtual void Step() { Finish({grpc::UNIMPLEMENTED, "unknown method"}); }

  // Ends the call if no valid request comes.
  void Read(google::protobuf::MessageLite& request);
  void Write(const google::protobuf::MessageLite& response, bool is_last);
  void Finish(const grpc::Status& status);

  bool has_room_to_stay() const { return allowance_.own.is_ample(); }

 private:
  Completion* ThenStep(google::protobuf::MessageLite* request = nullptr);
  void StepIfIdle();

  OpenAllowance& allowance_;
  const std::string client_ = context().peer();
  std::mutex mutex_;
  MemoryShare own_{allowance_.own, client_}, whole_{allowance_.whole, client_};
  grpc::ByteBuffer incoming_;
  std::optional<Clock::time_point> busy_since_;
  bool is_finished_ = false;
};

}  // namespace iqrm

#endif  // IQRM_SERVER_RPC_OPEN_CALL_H_
