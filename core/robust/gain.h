// How much the clean channels have changed together since the baseline.

#ifndef IQRM_CORE_ROBUST_GAIN_H_
#define IQRM_CORE_ROBUST_GAIN_H_

#include <span>
#include <vector>

#include "core/robust/memory.h"

namespace iqrm {

struct Gain {
  std::vector<float> by_channel;  // Smooth across the band.
  float mean = 0;
};

// `changes` has each channel's value less its level, or NaN. `noises` has the
// noise of each change.
Gain EstimateGain(std::span<const float> changes, std::span<const float> noises,
                  std::span<const ChannelHistory> history);

}  // namespace iqrm

#endif  // IQRM_CORE_ROBUST_GAIN_H_
