#include "client/library/beam_table.h"

#include <algorithm>
#include <future>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "core/base/beam_name.h"

namespace iqrm {
namespace {

// As many as the service's metrics name. Past it, the longest idle are
// forgotten.
constexpr size_t kMostBeams = 8192;

}  // namespace

void BeamTable::Enter(const MaskRequest& request, Clock::time_point deadline,
                      Start start) {
  Waiting call{request, {}, deadline, std::move(start)};
  std::unique_lock lock(mutex_);
  if (request.block && (paused_until_ || Touch(request.beam).busy)) {
    // Other beams must not wait for this copy.
    lock.unlock();
    call.samples.assign(request.block->data.begin(), request.block->data.end());
    call.request.block->data = call.samples;
    lock.lock();
  }
  Queue(std::move(call), std::move(lock));
}

absl::StatusOr<MaskResult> BeamTable::InTurn(MaskRequest request,
                                             const MaskSource& mask) {
  const auto memory = std::make_shared<std::promise<std::string>>();
  const auto wake = [memory](const MaskRequest& with_memory, const auto&) {
    memory->set_value(with_memory.memory);
    return true;
  };
  std::future<std::string> turn = memory->get_future();
  Queue({.request = request, .start = wake}, std::unique_lock(mutex_));
  request.memory = turn.get();
  const absl::Cleanup leave = [&] { Run(Next(request.beam)); };
  absl::StatusOr<MaskResult> result = mask(request);
  Keep(BeamScope::Of(request), result);
  return result;
}

void BeamTable::Queue(Waiting call, std::unique_lock<std::mutex> lock) {
  const std::string name = call.request.beam;
  Entry& entry = Touch(name);
  entry.waiting.push_back(std::move(call));
  if (entry.busy) return;
  std::optional<Waiting> next = TakeTurn(name);
  lock.unlock();
  Run(std::move(next));
}

void BeamTable::Keep(const BeamScope& scope,
                     const absl::StatusOr<MaskResult>& result) {
  if (!result.ok()) return;
  const std::lock_guard lock(mutex_);
  Touch(scope.name).beam.Keep(scope, {.memory = result->memory});
}

Client::Callback BeamTable::Leaving(const MaskRequest& request,
                                    Client::Callback done) {
  return [this, scope = BeamScope::Of(request),
          done = std::move(done)](absl::StatusOr<MaskResult> result) {
    Keep(scope, result);
    // First, so that a caller who wakes to send the next block finds it free.
    std::optional<Waiting> next = Next(scope.name);
    done(std::move(result));
    Run(std::move(next));
  };
}

void BeamTable::PassBy(const MaskRequest& request) {
  if (request.options.method) return;
  const std::lock_guard lock(mutex_);
  const auto found = entries_.find(BeamOrDefault(request.beam));
  if (found != entries_.end()) found->second.beam.Reset();
}

bool BeamTable::PauseUntil(Clock::time_point due) {
  const std::lock_guard lock(mutex_);
  if (paused_until_ && *paused_until_ <= due) return false;
  paused_until_ = due;
  return true;
}

std::optional<Clock::time_point> BeamTable::Resume(const absl::Status& outcome,
                                                   bool only_late) {
  std::unique_lock lock(mutex_);
  const std::vector<std::string> names = std::exchange(paused_, {});
  const Clock::time_point now = Clock::now();
  std::optional<Clock::time_point> due;
  for (const std::string& name : names) {
    for (const Waiting& call : Touch(name).waiting) {
      if (!only_late || call.deadline <= now) continue;
      due = std::min(due.value_or(call.deadline), call.deadline);
    }
  }
  paused_until_ = due;
  lock.unlock();
  for (const std::string& name : names) Run(Next(name), outcome);
  return due;
}

std::optional<BeamTable::Waiting> BeamTable::Next(const std::string& name) {
  const std::lock_guard lock(mutex_);
  return TakeTurn(name);
}

std::optional<BeamTable::Waiting> BeamTable::TakeTurn(const std::string& name) {
  Entry& entry = Touch(name);
  entry.busy = !entry.waiting.empty();
  if (!entry.busy) return std::nullopt;
  if (paused_until_ && entry.waiting.front().deadline >= *paused_until_) {
    paused_.push_back(name);
    return std::nullopt;
  }
  Waiting next = std::move(entry.waiting.front());
  entry.waiting.pop_front();
  if (!next.request.brings_memory && next.request.memory.empty()) {
    next.request.memory = entry.beam.Recall(BeamScope::Of(next.request));
  }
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
