// One block's values, held against each channel's usual level.

#ifndef IQRM_CORE_ROBUST_COMPARISON_H_
#define IQRM_CORE_ROBUST_COMPARISON_H_

#include <cstdint>
#include <span>
#include <vector>

#include "core/robust/gain.h"
#include "core/robust/memory.h"

namespace iqrm {

// As ChannelHistory::rises. Such a channel is held to a lower cut.
inline constexpr uint8_t kRecentlyHigh = 0b111;

enum class Change : uint8_t { kUnknown, kNone, kRose, kFell, kDied };

struct Comparison {
  Gain gain;
  // The change of each channel less the gain, in sigmas; NaN if it is unknown.
  std::vector<float> sigmas;
  std::vector<Change> changes;
  // Whether the block is far noisier than those before. The cuts allow for it.
  bool is_noisier = false;
  // Whether the gain has moved by as much as would mask a channel.
  bool gain_moved = false;
  // How far it has risen beyond where it may wander, and whether it fell as
  // far.
  float band_rise = 0;
  bool band_fell = false;
};

// `values` are on the baseline's scale, and NaN where a channel takes no part.
Comparison Compare(std::span<const float> values, const Baseline& baseline,
                   float threshold);

}  // namespace iqrm

#endif  // IQRM_CORE_ROBUST_COMPARISON_H_
