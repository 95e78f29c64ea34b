// The fastest that one core can read memory: the limit for any statistic.

#ifndef IQRM_TESTS_BENCH_READ_LIMIT_H_
#define IQRM_TESTS_BENCH_READ_LIMIT_H_

#include <cstddef>
#include <cstdint>
#include <span>

namespace iqrm {

uint64_t ReadAll(std::span<const std::byte> bytes);

}  // namespace iqrm

#endif  // IQRM_TESTS_BENCH_READ_LIMIT_H_
