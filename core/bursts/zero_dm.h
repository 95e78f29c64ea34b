// The zero-DM series: the sum of a block's unmasked channels at each sample.

#ifndef IQRM_CORE_BURSTS_ZERO_DM_H_
#define IQRM_CORE_BURSTS_ZERO_DM_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/statistics/survey.h"

namespace iqrm {

// Enough to tell a pulse that sweeps down the band from a burst that fills it.
inline constexpr size_t kZeroDmSubbands = 4;

// Returns a series for each sub-band, one after another, and each less its
// first finite sample. The sub-bands share the `kept` channels, which ascend,
// equally. Every target gives the same values.
//
// The losses of `survey` count as their channel's mean. Where they are most of
// a sub-band, its series is NaN.
std::vector<float> SumZeroDm(const Survey& survey,
                             std::span<const uint32_t> kept,
                             size_t most_subbands = kZeroDmSubbands);

}  // namespace iqrm

#endif  // IQRM_CORE_BURSTS_ZERO_DM_H_
