#include "client/library/beam_table.h"

#include <utility>

#include "core/base/beam_name.h"

namespace iqrm {
namespace {

// As many as the service's metrics name. Past it, the longest idle are
// forgotten.
constexpr size_t kMostBeams = 8192;

void AddMemory(const Beam& beam, MaskRequest& request) {
  if (request.brings_memory || !request.memory.empty()) return;
  request.memory = beam.Recall(BeamScope::Of(request));
}

}  // namespace

void BeamTable::Enter(const MaskRequest& request, Start start) {
  Waiting call{request, {}, std::move(start)};
  std::unique_lock lock(mutex_);
  if (request.block && (paused_until_ || Touch(request.beam).busy)) {
    // Other beams must not wait for this copy.
    lock.unlock();
    call.samples.assign(request.block->data.begin(), request.block->data.end());
    call.request.block->data = call.samples;
    lock.lock();
  }
  Entry& entry = Touch(request.beam);
  const bool was_busy = std::exchange(entry.busy, true);
  if (!was_busy && paused_until_) paused_.push_back(request.beam);
  if (was_busy || paused_until_)
    return entry.waiting.push_back(std::move(call));
  AddMemory(entry.beam, call.request);
  lock.unlock();
  Run(std::move(call));
}

Client::Callback BeamTable::Leaving(const MaskRequest& request,
                                    Client::Callback done) {
  return [this, scope = BeamScope::Of(request),
          done = std::move(done)](absl::StatusOr<MaskResult> result) {
    if (result.ok()) {
      const std::lock_guard lock(mutex_);
      Touch(scope.name).beam.Keep(scope, {.memory = result->memory});
    }
    // First, so that a caller who wakes to send the next block finds it
    // free.
    std::optional<Waiting> next = Next(scope.name);
    done(std::move(result));
    Run(std::move(next));
  };
}

void BeamTable::Forget(const std::string& name) {
  const std::lock_guard lock(mutex_);
  const auto found = entries_.find(BeamOrDefault(name));
  if (found != entries_.end()) found->second.beam.Reset();
}

bool BeamTable::PauseUntil(Clock::time_point due) {
  const std::lock_guard lock(mutex_);
  if (paused_until_ && *paused_until_ <= due) return false;
  paused_until_ = due;
  return true;
}

void BeamTable::Resume(const absl::Status& outcome) {
  std::unique_lock lock(mutex_);
  paused_until_.reset();
  const std::vector<std::string> names = std::exchange(paused_, {});
  lock.unlock();
  for (const std::string& name : names) Run(Next(name), outcome);
}

std::optional<BeamTable::Waiting> BeamTable::Next(const std::string& name) {
  const std::lock_guard lock(mutex_);
  Entry& entry = Touch(name);
  entry.busy = !entry.waiting.empty();
  if (!entry.busy) return std::nullopt;
  Waiting next = std::move(entry.waiting.front());
  entry.waiting.pop_front();
  AddMemory(entry.beam, next.request);
  return next;
}

void BeamTable::Run(std::optional<Waiting> call, const absl::Status& outcome) {
  while (call && !call->start(call->request, outcome)) {
    call = Next(call->request.beam);
  }
}

BeamTable::Entry& BeamTable::Touch(const std::string& name) {
  const Clock::time_point now = Clock::now();
  const auto is_idle = [now](const Entry& entry, Clock::duration longest) {
    return !entry.busy && now - entry.used > longest;
  };
  const auto [found, is_new] = entries_.try_emplace(BeamOrDefault(name));
  Entry& entry = found->second;
  if (is_idle(entry, longest_idle_)) entry.beam.Reset();
  entry.used = now;
  if (now - swept_ > longest_idle_ ||
      (is_new && entries_.size() > kMostBeams)) {
    swept_ = now;
    const size_t room = entries_.size() > kMostBeams ? kMostBeams / 4 : 0;
    Clock::duration idle = longest_idle_;
    do {
      std::erase_if(entries_, [&](const auto& each) {
        return is_idle(each.second, idle);
      });
      idle /= 2;
    } while (entries_.size() + room > kMostBeams && idle.count() > 0);
  }
  return entry;
}

}  // namespace iqrm
