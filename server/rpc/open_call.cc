#include "server/rpc/open_call.h"

#include <utility>

#include "proto/connection/wire.h"
#include "proto/conversions.h"
#include "server/rpc/message.h"

namespace iqrm {
namespace {

constexpr size_t kBytesPerOpenCall = 16 << 10;  // gRPC's state for it.
constexpr size_t kMostOpenRequestBytes = 1024;

}  // namespace

void OpenCall::Start() {
  const std::lock_guard lock(mutex_);
  if (!own_.TryTake(kBytesPerOpenCall)) return Finish(ToGrpc(OutOfMemory()));
  whole_.Take(kBytesPerOpenCall);
  Step();
}

void OpenCall::Advance() {
  std::unique_lock lock(mutex_);
  if (!busy_since_ || Clock::now() - *busy_since_ < allowance_.stall_timeout) {
    return StepIfIdle();
  }
  lock.unlock();
  context().TryCancel();
}

void OpenCall::OnEnd() {
  const std::lock_guard lock(mutex_);
  is_finished_ = true;
}

void OpenCall::Read(google::protobuf::MessageLite& request) {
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
  return WhenDone([this, self = shared_from_this(), request](bool ok) {
    const std::lock_guard lock(mutex_);
    busy_since_.reset();
    if (!ok) {
      Finish(grpc::Status::OK);
    } else if (request && (incoming_.Length() > kMostOpenRequestBytes ||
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
