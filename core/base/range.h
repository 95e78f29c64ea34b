// Consecutive channels, or consecutive time samples.

#ifndef IQRM_CORE_BASE_RANGE_H_
#define IQRM_CORE_BASE_RANGE_H_

#include <cstddef>

namespace iqrm {

struct Range {
  size_t begin = 0, end = 0;

  size_t size() const { return end - begin; }
  bool operator==(const Range&) const = default;
};

}  // namespace iqrm

#endif  // IQRM_CORE_BASE_RANGE_H_
