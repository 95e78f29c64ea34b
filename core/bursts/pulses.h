// A very bright pulse raises the statistics of the channels that it crosses, as
// interference does. It is told apart by reaching them one after another.

#ifndef IQRM_CORE_BURSTS_PULSES_H_
#define IQRM_CORE_BURSTS_PULSES_H_

#include <cstdint>
#include <span>
#include <vector>

#include "core/statistics/survey.h"

namespace iqrm {

// Those of the `suspects`, which ascend, that a dispersed pulse sweeps through.
// A pulse comes later at lower frequencies; where `channel_width_mhz` is 0, it
// may sweep either way.
std::vector<uint32_t> FindPulseChannels(const Survey& survey,
                                        std::span<const uint32_t> suspects,
                                        double channel_width_mhz);

}  // namespace iqrm

#endif  // IQRM_CORE_BURSTS_PULSES_H_
