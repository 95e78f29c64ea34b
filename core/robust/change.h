// One block against the beam's past: the gain that its channels share, and how
// far each has moved beyond that.

#ifndef IQRM_CORE_ROBUST_CHANGE_H_
#define IQRM_CORE_ROBUST_CHANGE_H_

#include <cstdint>
#include <span>
#include <vector>

#include "core/robust/memory.h"

namespace iqrm {

// A block with a smaller share of its channels left is not worth a search.
inline constexpr double kLeastShareKept = .05;

// kUnknown has no value or no level. Those after kQuiet are away from theirs.
enum class State : uint8_t { kUnknown, kQuiet, kRose, kFell, kDied };

struct Change {
  float worth = 1;  // Of this block, in those that are remembered.
  float mean_gain = 0;
  std::vector<float> gain;  // By channel: a straight line.
  // Each value less its level and its gain, in the remembered sigmas, or NaN.
  std::vector<float> sigmas;
  std::vector<State> states;
  // Whether no one gain fits the band, as when its channels are levelled anew.
  bool is_uneven = false;
  // The share of the gain to believe. A short block can hide interference, and
  // take it for gain.
  float trust = 1;
};

// `values` are on the baseline's scale, and NaN where a channel takes no part.
Change MeasureChange(std::span<const float> values, float worth,
                     const Baseline& baseline, float threshold);

}  // namespace iqrm

#endif  // IQRM_CORE_ROBUST_CHANGE_H_
