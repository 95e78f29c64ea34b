// The level that each channel would have without its interference.

#ifndef IQRM_CORE_CLEANING_LEVELS_H_
#define IQRM_CORE_CLEANING_LEVELS_H_

#include <cstdint>
#include <span>
#include <vector>

#include "core/statistics/survey.h"
#include "iqrm/replace.h"

namespace iqrm {

// Returns this block's levels, which are finite, and brings the memory's levels
// and deviations up to it.
std::vector<double> FollowLevels(const Survey& survey,
                                 std::span<const uint8_t> mask,
                                 CleanerMemory& memory);

}  // namespace iqrm

#endif  // IQRM_CORE_CLEANING_LEVELS_H_
