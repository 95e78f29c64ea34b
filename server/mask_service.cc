#include "server/mask_service.h"

#include <vector>

#include "grpcpp/impl/rpc_service_method.h"
#include "proto/completion.h"
#include "proto/wire.h"
#include "server/call.h"

namespace iqrm {

MaskService::MaskService(const ServerOptions& options, Metrics& metrics)
    : options_(options),
      metrics_(metrics),
      workers_(options.workers, options.max_queue) {
  // On the wire a unary call is a stream of one message. Declaring it so lets
  // one class serve both, and refuse a call before its message is read.
  int index = 0;
  for (const char* path : {kComputeMaskPath, kStreamMasksPath}) {
    AddMethod(new grpc::internal::RpcServiceMethod(
        path, grpc::internal::RpcMethod::BIDI_STREAMING, nullptr));
    MarkMethodRaw(index++);
  }
}

void MaskService::Start(grpc::ServerCompletionQueue& queue) {
  // Several, so that a burst of calls need not be matched one by one.
  for (int i = 0; i < 16; ++i) {
    AcceptOne(Rpc::kComputeMask, queue);
    AcceptOne(Rpc::kStreamMasks, queue);
  }
}

std::shared_ptr<Call> MaskService::NewCall(Rpc rpc) {
  std::shared_ptr<Call> call(new Call(rpc, *this), [this](Call* ended) {
    std::unique_lock lock(mutex_);
    calls_.erase(ended);
    lock.unlock();
    delete ended;
    lock.lock();
    if (--live_calls_ == 0) no_calls_.notify_all();
  });
  const std::lock_guard lock(mutex_);
  calls_[call.get()] = call;
  ++live_calls_;
  return call;
}

void MaskService::AcceptOne(Rpc rpc, grpc::ServerCompletionQueue& queue) {
  const std::shared_ptr<Call> call = NewCall(rpc);
  Completion* const on_end = WhenDone([call](bool) { call->OnEnd(); });
  call->context().AsyncNotifyWhenDone(on_end);
  RequestAsyncBidiStreaming(
      static_cast<int>(rpc), &call->context(), &call->stream(), &queue, &queue,
      WhenDone([this, rpc, call, on_end, &queue](bool ok) {
        if (!ok) {
          // gRPC never delivers the end of a call that did not begin.
          delete on_end;
          return;
        }
        AcceptOne(rpc, queue);
        call->Start();
      }));
}

void MaskService::Drain() {
  std::vector<std::shared_ptr<Call>> calls;
  {
    const std::lock_guard lock(mutex_);
    draining_ = true;
    for (const auto& [key, call] : calls_) calls.push_back(call.lock());
  }
  for (const std::shared_ptr<Call>& call : calls) {
    if (call) call->Advance();
  }
}

bool MaskService::WaitForCalls(Seconds timeout) {
  std::unique_lock lock(mutex_);
  return no_calls_.wait_for(lock, timeout, [this] { return live_calls_ == 0; });
}

}  // namespace iqrm
