#include "core/cleaning/levels.h"

#include <algorithm>
#include <cfloat>
#include <cmath>

#include "core/ranks/ranks.h"

namespace iqrm {
namespace {

// A mean this many typical steps from both neighbours' is interference.
constexpr double kPlausibleSteps = 6;

// Gives each masked channel that has no level the line between its neighbours'.
// An outlier may be masked by chance and come back, so it takes its own mean
// where that fits in with theirs.
void GuessLevels(std::span<const float> means, std::span<const uint8_t> mask,
                 std::span<const uint32_t> good, std::vector<double>& levels) {
  std::vector<float> steps;
  for (size_t g = 1; g < good.size(); ++g) {
    steps.push_back(std::abs(means[good[g]] - means[good[g - 1]]));
  }
  const double slack = kPlausibleSteps * Quantile(steps, .5);
  for (size_t c = 0, next = 0; c < means.size(); ++c) {
    next += next < good.size() && good[next] == c;
    if (!mask[c] || !std::isnan(levels[c])) continue;
    const size_t a = good[next - (next > 0)],
                 b = good[next - (next == good.size())];
    const auto [low, high] = std::minmax(levels[a], levels[b]);
    const bool fits = means[c] >= low - slack && means[c] <= high + slack;
    levels[c] = mask[c] == kOutlier && fits ? means[c]
                : a == b
                    ? levels[a]
                    : std::lerp(levels[a], levels[b], (1. * c - a) / (b - a));
  }
}

// Masked channels follow the gain of the others. Data about 0 shows none.
void FollowGain(std::span<const float> means, std::span<const uint32_t> good,
                std::vector<double>& levels) {
  std::vector<float> gains;
  size_t known = 0;
  for (const uint32_t c : good) {
    known += !std::isnan(levels[c]);
    if (means[c] > 0 && levels[c] > 0) {
      gains.push_back(means[c] / levels[c] - 1);
    }
  }
  const double gain =
      gains.size() >= .95 * known ? 1. + Quantile(gains, .5) : 1;
  for (double& level : levels) {
    if (std::isfinite(level * gain)) level *= gain;
  }
}

}  // namespace

std::vector<double> FollowLevels(const Survey& survey,
                                 std::span<const uint8_t> mask,
                                 CleanerMemory& memory) {
  const std::vector<float>& means = survey.means;
  auto& [levels, deviations, filter, steps] = memory;
  if (levels.size() != means.size() || deviations.size() != means.size()) {
    levels.assign(means.size(), NAN);
    deviations.assign(means.size(), 0);
  }
  // A constant channel may be dead or lost, so it teaches only where none
  // varies.
  std::vector<uint32_t> good, constant;
  for (uint32_t c = 0; c < means.size(); ++c) {
    if (mask[c] || !std::isfinite(means[c])) continue;
    if (survey.deviations[c] > 0) {
      good.push_back(c);
    } else if (means[c] != 0) {
      constant.push_back(c);
    }
  }
  if (good.empty()) good = constant;
  if (!good.empty()) {
    FollowGain(means, good, levels);
    std::ranges::fill(deviations, 0);
    for (const uint32_t c : good) {
      levels[c] = means[c];
      deviations[c] = std::min(survey.deviations[c], FLT_MAX);
    }
    GuessLevels(means, mask, good, levels);
  }
  std::vector<double> now = levels;
  for (size_t c = 0; c < now.size(); ++c) {
    if (std::isfinite(means[c]) && (!mask[c] || std::isnan(now[c]))) {
      now[c] = means[c];
    }
    if (std::isnan(now[c])) now[c] = 0;
  }
  return now;
}

}  // namespace iqrm
