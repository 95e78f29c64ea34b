#include "client/formats/observations/sign_judge.h"

#include <algorithm>
#include <cstdlib>
#include <vector>

namespace iqrm {
namespace {

template <typename T>
T UpperMedian(std::vector<T> values) {
  const auto middle = values.begin() + values.size() / 2;
  std::ranges::nth_element(values, middle);
  return *middle;
}

// From each spectrum to the next, the shorter way round.
std::vector<double> MeanSteps(std::span<const float> block, size_t channels,
                              int range) {
  std::vector<double> steps;
  for (size_t next = channels; next < block.size(); next += channels) {
    const float *after = &block[next], *before = after - channels;
    int64_t sum = 0;
    for (size_t c = 0; c < channels; ++c) {
      const int straight = std::abs(after[c] - before[c]);
      sum += std::min(straight, range - straight);
    }
    steps.push_back(static_cast<double>(sum) / channels);
  }
  return steps;
}

// These two have no branches, so that loops take vectors.

// Whether a step of at most `reach` joins the top of the range to its bottom.
int CrossesSeam(int from, int to, int range, int reach) {
  const int low = std::min(from, to), high = std::max(from, to);
  // Lost and saturated samples jump to the ends from anywhere. So the bottom
  // never counts, and the top only with the nearest value that does.
  return (low > 0) & (low + range - high <= (high == range - 1 ? 2 : reach));
}

int JumpsSeam(int from, int to, int range, int reach) {
  return range - std::abs(from - to) <= 2 * reach;
}

}  // namespace

void SignJudge::Add(std::span<const float> block, size_t channels) {
  const int range = range_;
  const auto has_top_bit = [&](float sample) { return 2 * sample >= range; };
  sign_matters_ = sign_matters_ || std::ranges::any_of(block, has_top_bit);

  const std::vector<double> steps = MeanSteps(block, channels, range);
  std::vector<double> live = steps;
  std::erase(live, 0);  // Lost spectra.
  if (live.empty()) return;
  const double typical = UpperMedian(live);
  // A longer step is a spike.
  const int reach = std::min(std::max(4 * typical, 8.), range / 8.);

  // Flipping the top bit moves the signed reading's seam to the ends.
  const int flip = range / 2;
  crossings_.resize(channels);
  is_live_.resize(channels);
  jumps_.resize(channels);
  for (size_t t = 0; t < steps.size(); ++t) {
    if (steps[t] > 2 * typical + .5) continue;  // A burst.
    const float *before = &block[t * channels], *after = before + channels;
    for (size_t c = 0; c < channels; ++c) {
      const int from = before[c], to = after[c];
      is_live_[c] |= from != to;
      crossings_[c] += CrossesSeam(from, to, range, reach) -
                       CrossesSeam(from ^ flip, to ^ flip, range, reach);
      jumps_[c] += JumpsSeam(from, to, range, reach) +
                   JumpsSeam(from ^ flip, to ^ flip, range, reach);
    }
  }
}

double SignJudge::Lead() const {
  std::vector<int64_t> live;
  for (size_t c = 0; c < jumps_.size(); ++c) {
    if (is_live_[c]) live.push_back(jumps_[c]);
  }
  if (live.empty()) return 0;
  const int64_t usual = UpperMedian(live);
  double votes = 0;
  for (size_t c = 0; c < jumps_.size(); ++c) {
    // Noise crosses one seam, often in short steps. A channel that switches
    // between two levels, or roams the range, has over three jumps for each
    // crossing. Loud noise has too, but then so have the other channels.
    if (jumps_[c] > 3 * std::abs(crossings_[c]) + 2 * usual) continue;
    // A pulse can cross twice in every channel, which must not be a sure lead.
    votes += std::clamp(crossings_[c] * kSureLead / 2, -1., 1.);
  }
  return votes / live.size();
}

}  // namespace iqrm
