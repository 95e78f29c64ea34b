// The clock that deadlines use, and a span of time as a plain number.

#ifndef IQRM_CORE_BASE_TIME_H_
#define IQRM_CORE_BASE_TIME_H_

#include <chrono>

namespace iqrm {

using Clock = std::chrono::steady_clock;
using Seconds = std::chrono::duration<double>;

inline constexpr double kSecondsInDay = 86400;

}  // namespace iqrm

#endif  // IQRM_CORE_BASE_TIME_H_
