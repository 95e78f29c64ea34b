#include "client/formats/observations/sign_judge.h"

#include <algorithm>
#include <cstdlib>
#include <vector>

namespace iqrm {
namespace {

// The steps from one spectrum to the next, the shorter way round, summed for
// each time or for each channel.
struct Steps {
  // The median of their means, but for those that are lost or dead.
  double Typical() const {
    std::vector<int64_t> live = sums;
    std::erase(live, 0);
    if (live.empty()) return 0;
    const auto middle = live.begin() + live.size() / 2;
    std::ranges::nth_element(live, middle);
    return static_cast<double>(*middle) / terms;
  }

  // 1 for each that is like the rest, or whose mean is at most `harmless`.
  std::vector<int> AreQuiet(double harmless) const {
    const double limit = std::max(2 * Typical() + .5, harmless) * terms;
    std::vector<int> quiet;
    quiet.reserve(sums.size());
    for (const int64_t sum : sums) quiet.push_back(sum <= limit);
    return quiet;
  }

  std::vector<int64_t> sums;
  size_t terms;  // Of each sum.
};

// Whether a step of at most `reach` joins the top of the range to its bottom.
// It has no branches, so that loops take vectors.
int CrossesSeam(int from, int to, int range, int reach) {
  const int low = std::min(from, to), high = std::max(from, to);
  // Lost and saturated samples jump to the ends from anywhere. So the bottom
  // never counts, and the top only with the nearest value that does.
  return (low > 0) & (low + range - high <= (high == range - 1 ? 2 : reach));
}

int64_t EvidenceOfSign(std::span<const float> block, size_t channels,
                       int range) {
  if (block.size() <= channels) return 0;
  const size_t times = block.size() / channels - 1;
  Steps by_time{std::vector<int64_t>(times), channels};
  Steps by_channel{std::vector<int64_t>(channels), times};
  for (size_t t = 0; t < times; ++t) {
    const float *before = &block[t * channels], *after = before + channels;
    int64_t sum = 0;
    for (size_t c = 0; c < channels; ++c) {
      const int straight = std::abs(after[c] - before[c]);
      const int step = std::min(straight, range - straight);
      sum += step;
      by_channel.sums[c] += step;
    }
    by_time.sums[t] = sum;
  }

  // A longer step is a spike.
  const int reach = std::clamp<double>(4 * by_time.Typical(), 2, range / 8.);
  const std::vector<int> quiet_times = by_time.AreQuiet(0);
  // Only a channel that roams the whole range can reach both ends by chance.
  const std::vector<int> quiet_channels = by_channel.AreQuiet(range / 16.);
  const int middle = range / 2;
  int64_t evidence = 0;
  for (size_t t = 0; t < times; ++t) {
    const float *before = &block[t * channels], *after = before + channels;
    int sum = 0;
    for (size_t c = 0; c < channels; ++c) {
      const int from = before[c], to = after[c];
      sum += quiet_channels[c] *
             (CrossesSeam(from, to, range, reach) -
              CrossesSeam(from ^ middle, to ^ middle, range, reach));
    }
    if (quiet_times[t]) evidence += sum;
  }
  return evidence;
}

}  // namespace

bool SignJudge::Add(std::span<const float> block, size_t channels) {
  evidence_ += EvidenceOfSign(block, channels, range_);
  const bool turns = evidence_ != 0 && (evidence_ > 0) != is_signed_;
  const bool was_misread = turns && has_mattered_;
  if (turns) is_signed_ = !is_signed_;
  const auto has_top_bit = [&](float sample) { return 2 * sample >= range_; };
  has_mattered_ = has_mattered_ || std::ranges::any_of(block, has_top_bit);
  return was_misread;
}

}  // namespace iqrm
