// Shares loops among threads. The libraries start none: only a program that
// makes a Crew gets any.

#ifndef IQRM_CORE_BASE_CREW_H_
#define IQRM_CORE_BASE_CREW_H_

#include <atomic>
#include <condition_variable>
#include <cstddef>
#include <exception>
#include <mutex>
#include <thread>
#include <vector>

#include "absl/functional/function_ref.h"
#include "core/base/range.h"

namespace iqrm {

// Calls `work(i)` for each i below `count`, in any order. The calls are shared
// out if this thread has made a Crew, and is not in another such loop.
void ParallelFor(size_t count, absl::FunctionRef<void(size_t)> work);

// The same for stretches of `count` rows, each row being `row_samples` of work.
// There is at most one for each thread, so no result may depend on where they
// are cut. They start at multiples of 64, so no two share a byte.
void ForStretches(size_t count, size_t row_samples,
                  absl::FunctionRef<void(Range)> work);

class Crew {
 public:
  // For blocks of so many samples in all, which may be worth fewer threads.
  // They include this one, and the others start when a loop first needs them.
  Crew(size_t most_threads, size_t samples);
  ~Crew();

  size_t threads() const { return threads_; }

 private:
  friend void ParallelFor(size_t, absl::FunctionRef<void(size_t)>);

  void Run(size_t count, absl::FunctionRef<void(size_t)> work);
  void Hire(size_t helpers);
  void TakeTurns();
  void Await(absl::FunctionRef<bool()> is_ready);
  void Wake();

  size_t threads_;
  std::vector<std::thread> helpers_;
  // The loop in hand. These two hold for as long as any turn is unfinished.
  const absl::FunctionRef<void(size_t)>* work_ = nullptr;
  size_t count_ = 0;
  std::atomic<size_t> unclaimed_ = 0, unfinished_ = 0;
  std::atomic<bool> is_dismissed_ = false;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::exception_ptr failure_;  // Under `mutex_` while turns are unfinished.
};

}  // namespace iqrm

#endif  // IQRM_CORE_BASE_CREW_H_
