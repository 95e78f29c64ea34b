#include "server/rpc/open_call.h"

#include <utility>

#include "proto/connection/wire.h"

namespace iqrm {
namespace {

constexpr size_t kMostOpenRequestBytes = 1024;

}  // namespace

void OpenCall::Start() {
  ticket_ = room_.Enter(weak_from_this());
  const std::lock_guard lock(mutex_);
  memory_.Take(kBytesPerOpenCall);
  Step();
}

void OpenCall::Advance() {
  std::unique_lock lock(mutex_);
  const bool has_stalled =
      busy_since_ && Clock::now() - *busy_since_ > room_.stall_timeout;
  if (!has_stalled && !(is_reading_ && is_closing())) return StepIfIdle();
  lock.unlock();
  Cancel();
}

void OpenCall::OnEnd() {
  const std::lock_guard lock(mutex_);
  is_finished_ = true;
}

void OpenCall::Read(google::protobuf::MessageLite& request, bool is_due) {
  is_request_due_ = is_due;
  stream().Read(&incoming_, ThenStep(&request));
}

void OpenCall::Write(const google::protobuf::MessageLite& response,
                     bool is_last) {
  if (!is_last) return stream().Write(Serialize(response), ThenStep());
  is_finished_ = true;
  stream().WriteAndFinish(Serialize(response), {}, grpc::Status::OK,
                          ThenStep());
}

void OpenCall::Finish(const grpc::Status& status) {
  if (!std::exchange(is_finished_, true)) stream().Finish(status, ThenStep());
}

Completion* OpenCall::ThenStep(google::protobuf::MessageLite* request) {
  busy_since_ = Clock::now();
  is_reading_ = request != nullptr;
  return WhenDone([this, self = shared_from_this(), request](bool ok) {
    const std::lock_guard lock(mutex_);
    busy_since_.reset();
    is_reading_ = false;
    if (!ok && !(request && is_request_due_)) {
      Finish(grpc::Status::OK);
    } else if (request && (!ok || incoming_.Length() > kMostOpenRequestBytes ||
                           !Parse(incoming_, *request))) {
      Finish({grpc::INVALID_ARGUMENT,
              "message: is not a valid request of at most 1 KiB"});
    }
    incoming_.Clear();
    StepIfIdle();
  });
}

void OpenCall::StepIfIdle() {
  if (!busy_since_ && !is_finished_) Step();
}

}  // namespace iqrm
