#include "core/base/crew.h"

#include <algorithm>
#include <chrono>
#include <system_error>
#include <utility>

namespace iqrm {
namespace {

// Waking a thread takes about as long as a turn does, so one that expects more
// work stays awake for this long.
constexpr std::chrono::microseconds kStaysAwake(300);
// Less is done sooner than it is handed over.
constexpr size_t kFewestSamples = size_t{1} << 17;
constexpr size_t kRowsTogether = 64;

thread_local Crew* idle_crew = nullptr;

size_t ThreadsFor(size_t samples, size_t most) {
  return std::clamp<size_t>(samples / kFewestSamples, 1, most);
}

}  // namespace

void ParallelFor(size_t count, absl::FunctionRef<void(size_t)> work) {
  if (idle_crew && std::min(count, idle_crew->threads()) > 1) {
    return idle_crew->Run(count, work);
  }
  for (size_t i = 0; i < count; ++i) work(i);
}

void ForStretches(size_t count, size_t row_samples,
                  absl::FunctionRef<void(Range)> work) {
  const size_t groups = (count + kRowsTogether - 1) / kRowsTogether;
  const size_t stretches = std::min(
      groups,
      ThreadsFor(count * row_samples, idle_crew ? idle_crew->threads() : 1));
  const auto start = [&](size_t i) {
    return std::min(count, i * groups / stretches * kRowsTogether);
  };
  ParallelFor(stretches, [&](size_t i) { work({start(i), start(i + 1)}); });
}

Crew::Crew(size_t most_threads, size_t samples)
    : threads_(ThreadsFor(samples, most_threads)) {
  idle_crew = this;
}

Crew::~Crew() {
  idle_crew = nullptr;
  is_dismissed_ = true;
  Wake();
  for (std::thread& helper : helpers_) helper.join();
}

void Crew::Run(size_t count, absl::FunctionRef<void(size_t)> work) {
  Hire(std::min(count, threads_) - 1);
  idle_crew = nullptr;
  work_ = &work;
  unfinished_ = count_ = count;
  unclaimed_ = count;
  Wake();
  TakeTurns();
  Await([this] { return unfinished_ == 0; });
  idle_crew = this;
  if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
}

void Crew::Hire(size_t helpers) {
  const auto help = [this] {
    while (!is_dismissed_) {
      TakeTurns();
      Await([this] { return unclaimed_ > 0 || is_dismissed_; });
    }
  };
  try {
    while (helpers_.size() < helpers) helpers_.emplace_back(help);
  } catch (const std::system_error&) {
    threads_ = helpers_.size() + 1;  // Those that did start do all the work.
  }
}

void Crew::TakeTurns() {
  for (size_t left = unclaimed_; left > 0; left = unclaimed_) {
    if (!unclaimed_.compare_exchange_weak(left, left - 1)) continue;
    try {
      (*work_)(count_ - left);
    } catch (...) {
      const std::lock_guard lock(mutex_);
      failure_ = std::current_exception();
    }
    if (--unfinished_ == 0) Wake();
  }
}

void Crew::Await(absl::FunctionRef<bool()> is_ready) {
  const auto bedtime = std::chrono::steady_clock::now() + kStaysAwake;
  while (std::chrono::steady_clock::now() < bedtime) {
    if (is_ready()) return;
    std::this_thread::yield();
  }
  std::unique_lock lock(mutex_);
  changed_.wait(lock, is_ready);
}

void Crew::Wake() {
  // A thread that is about to sleep holds the lock, and would miss the call.
  const std::lock_guard lock(mutex_);
  changed_.notify_all();
}

}  // namespace iqrm
