// Tells the ripple of some sub-bands from their noise.

#ifndef IQRM_CORE_FILTERS_EXCESS_H_
#define IQRM_CORE_FILTERS_EXCESS_H_

#include <cstddef>
#include <span>
#include <vector>

namespace iqrm {

using Series = std::vector<float>;

inline double Dot(std::span<const float> a, std::span<const float> b) {
  double sum = 0;
  for (size_t i = 0; i < a.size(); ++i) sum += static_cast<double>(a[i]) * b[i];
  return sum;
}

// Takes equally long series, whose noise is white, independent and of variance
// 1 about 0. Returns the part of each that such noise and a few pulses cannot
// explain, which is exactly 0 where there is none.
std::vector<Series> Excess(const std::vector<Series>& subbands);

}  // namespace iqrm

#endif  // IQRM_CORE_FILTERS_EXCESS_H_
