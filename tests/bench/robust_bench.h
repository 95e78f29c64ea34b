// The robust method against the published one, on the same blocks.

#ifndef IQRM_TESTS_BENCH_ROBUST_BENCH_H_
#define IQRM_TESTS_BENCH_ROBUST_BENCH_H_

namespace iqrm {

void RegisterRobust();

}  // namespace iqrm

#endif  // IQRM_TESTS_BENCH_ROBUST_BENCH_H_
