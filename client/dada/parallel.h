// Spreads independent pieces of work over threads.

#ifndef IQRM_CLIENT_DADA_PARALLEL_H_
#define IQRM_CLIENT_DADA_PARALLEL_H_

#include <algorithm>
#include <atomic>
#include <cstddef>
#include <system_error>
#include <thread>
#include <vector>

namespace iqrm {

// Calls `work(i)` for each i below `count`, on this thread and up to
// `threads - 1` more.
template <typename Function>
void ParallelFor(size_t count, size_t threads, Function work) {
  std::atomic<size_t> next = 0;
  const auto take_turns = [&] {
    for (size_t i = next++; i < count; i = next++) work(i);
  };
  std::vector<std::jthread> helpers;
  try {
    while (helpers.size() + 1 < std::min(count, threads)) {
      helpers.emplace_back(take_turns);
    }
  } catch (const std::system_error&) {
    // Those that did start do all the work.
  }
  take_turns();
}

}  // namespace iqrm

#endif  // IQRM_CLIENT_DADA_PARALLEL_H_
