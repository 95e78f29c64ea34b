#include "server/rpc/dispatcher.h"

#include <utility>
#include <vector>

namespace iqrm {

void Dispatcher::Start(grpc::ServerCompletionQueue& queue) {
  // Several, so that a burst of calls need not be matched one by one.
  for (int i = 0; i < 32; ++i) AcceptOne(queue);
}

void Dispatcher::AcceptOne(grpc::ServerCompletionQueue& queue) {
  std::unique_lock lock(mutex_);
  Slot& slot = slots_.emplace_front(*this);
  slot.place = slots_.begin();
  lock.unlock();
  auto& [context, stream] = *slot.exchange;
  context.AsyncNotifyWhenDone(AsTag(&slot));
  service_.RequestCall(&context, &stream, &queue, &queue,
                       WhenDone([this, &slot, &queue](bool has_begun) {
                         if (!has_begun) return;
                         auto call = Counted(route_(slot.exchange));
                         AcceptOne(queue);
                         call->Start();
                         Note(slot, std::move(call));
                       }));
}

std::shared_ptr<AsyncCall> Dispatcher::Counted(
    std::unique_ptr<AsyncCall> call) {
  const auto destroy = [this](AsyncCall* ended) {
    delete ended;
    const std::lock_guard lock(mutex_);
    if (--live_calls_ == 0) no_calls_.notify_all();
  };
  const std::lock_guard lock(mutex_);
  ++live_calls_;
  return {call.release(), destroy};
}

// Notes the call's start, or without one its end. Either can come first.
void Dispatcher::Note(Slot& slot, std::shared_ptr<AsyncCall> started) {
  std::unique_lock lock(mutex_);
  slot.has_ended |= !started;
  if (started) slot.call = std::move(started);
  if (!slot.call || !slot.has_ended) return;
  const std::shared_ptr<AsyncCall> call = std::move(slot.call);
  slots_.erase(slot.place);
  lock.unlock();
  call->OnEnd();
}

void Dispatcher::AdvanceCalls() {
  std::vector<std::shared_ptr<AsyncCall>> calls;
  {
    const std::lock_guard lock(mutex_);
    for (const Slot& slot : slots_) {
      if (slot.call) calls.push_back(slot.call);
    }
  }
  for (const std::shared_ptr<AsyncCall>& call : calls) call->Advance();
}

bool Dispatcher::WaitForCalls(Seconds timeout) {
  std::unique_lock lock(mutex_);
  return no_calls_.wait_for(lock, timeout, [this] { return live_calls_ == 0; });
}

void Dispatcher::Clear() {
  const std::lock_guard lock(mutex_);
  slots_.clear();
}

}  // namespace iqrm
