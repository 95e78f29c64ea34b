#include "core/robust/ramps.h"

#include <algorithm>
#include <cmath>

#include "core/robust/points.h"
#include "core/robust/ranks.h"

namespace iqrm {
namespace {

// The search is slow, so it runs only when many channels have been high for 2,
// 4 or 6 blocks, and then at every 16.
bool IsDueAt(uint16_t age) {
  return (age > 0) & (age % 2 == 0) & ((age < 8) | (age % 16 == 0));
}

// In sigmas. A ramp rises by less than this over `kJumpSpan` channels, and a
// quiet channel has changed by less.
constexpr float kJump = 2;
constexpr size_t kJumpSpan = 6;
// A ramp needs this many quiet channels at its foot.
constexpr size_t kFoot = 4;

bool IsDue(const Baseline& baseline) {
  uint32_t due = 0;
  for (const ChannelHistory& channel : baseline.channels) {
    due += (channel.rises & 1) & IsDueAt(channel.blocks_away);
  }
  return due >= std::max<size_t>(8, baseline.channels.size() / 32);
}

}  // namespace

void ReleaseRamps(std::span<const float> values, const ShapeOptions& options,
                  Comparison& now, Baseline& baseline) {
  if (baseline.scale == Scale::kFolded || !IsDue(baseline)) return;
  const size_t n = values.size();
  std::vector<float> z(n);
  std::transform(now.sigmas.begin(), now.sigmas.end(), z.begin(),
                 [](float sigmas) {
                   return std::clamp(sigmas, -kLargestValue, kLargestValue);
                 });
  std::vector<uint8_t> interference(n);
  const std::vector<float> scatter = MarkByShape(
      z, {options.radius, options.threshold, Scale::kLinear}, interference);
  // Interference that is too dense to pick out shows as scatter.
  if (Quantile(scatter, .5) > 1.3) return;

  const Points rest = Select(
      z, [&](size_t i) { return !std::isnan(z[i]) && !interference[i]; });
  if (rest.size() <= kJumpSpan) return;
  const std::vector<float> ramp = RunningMedian(rest.values);
  // A plateau that was picked out leaves a gap, and the ramp goes on beyond it.
  const auto jumps = [&](size_t p) {
    const size_t from = p - std::min(p, kJumpSpan);
    const size_t channels = rest.channels[p] - rest.channels[from];
    return std::abs(ramp[p] - ramp[from]) >
           kJump * std::max<size_t>(1, channels / (2 * kJumpSpan));
  };
  std::vector<float> released(rest.size());
  for (size_t begin = 0, end = 0; begin < rest.size(); begin = end + 1) {
    size_t quiet = 0;
    for (end = begin; end < rest.size() && !jumps(end); ++end)
      quiet += std::abs(ramp[end]) < kJump;
    for (size_t p = begin; quiet >= kFoot && p < end; ++p) {
      const size_t channel = rest.channels[p];
      if (now.changes[channel] != Change::kRose || ramp[p] < kJump / 2)
        continue;
      released[p] = values[channel] - baseline.channels[channel].level -
                    now.gain.by_channel[channel];
      baseline.channels[channel] = {};
      now.changes[channel] = Change::kUnknown;
    }
  }
  // The interference on a ramp takes its gain too, or its levels would be a
  // trench.
  const std::vector<float> gains =
      Interpolate(rest.channels, RunningMedian(released), n);
  for (size_t i = 0; i < n; ++i) {
    if (interference[i] && now.changes[i] == Change::kRose)
      now.gain.by_channel[i] += gains[i];
  }
}

}  // namespace iqrm
