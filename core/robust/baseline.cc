#include "core/robust/baseline.h"

#include <algorithm>
#include <cmath>

#include "core/robust/comparison.h"
#include "core/robust/points.h"
#include "core/robust/ranks.h"
#include "core/robust/shape.h"

namespace iqrm {
namespace {

// A level is the mean of about this many blocks.
constexpr uint8_t kFullWeight = 8;
// A level of less weight may have been interference, and gives way to a fall.
constexpr uint8_t kFirmWeight = 3;
// A change of the whole band is the new normal once it has lasted this long.
constexpr uint8_t kUpsetBlocks = 8;
// So is a change of one channel, after much longer. The floor then judges it.
constexpr uint16_t kLongestAway = 512;
// The remembered noise counts as this many channels against a block's.
constexpr float kNoiseInertia = 96;

float Bounded(float level) {
  return std::clamp(level, -kLargestValue, kLargestValue);
}

// Whether the band as a whole is no longer what the baseline describes.
bool IsUpset(const Comparison& now, const Baseline& baseline) {
  uint32_t known = 0, rose = 0, fell = 0, quiet_before = 0, rose_anew = 0;
  for (size_t i = 0; i < now.changes.size(); ++i) {
    const Change change = now.changes[i];
    const bool was_quiet =
        (change != Change::kUnknown) & !(baseline.channels[i].rises & 1);
    known += change != Change::kUnknown;
    rose += change == Change::kRose;
    fell += change >= Change::kFell;
    quiet_before += was_quiet;
    rose_anew += was_quiet & (change == Change::kRose);
  }
  // An uneven change of gain looks like a change and interference at once.
  const bool uneven =
      now.is_noisier || (now.gain_moved && 4 * rose_anew > quiet_before);
  return now.band_rise > 0 || now.band_fell || uneven || 2 * fell > known ||
         known - rose < kLeastShareKept * known;
}

// Forgets every level but those of the channels that stood high before the
// upset, and still do: their interference would otherwise become normal too.
// They take the gain of their neighbours.
void AcceptUpset(std::span<const float> values, Comparison& now,
                 Baseline& baseline) {
  std::vector<float> gains(values.size(), NAN);
  for (size_t i = 0; i < values.size(); ++i) {
    ChannelHistory& channel = baseline.channels[i];
    if (now.changes[i] == Change::kRose && channel.rises & 1) continue;
    if (channel.weight > 0) gains[i] = values[i] - channel.level;
    channel = {};
    now.changes[i] = Change::kUnknown;
    now.sigmas[i] = NAN;
  }
  const Points known =
      Select(gains, [&](size_t i) { return !std::isnan(gains[i]); });
  if (known.size() == 0) return;
  now.gain.by_channel =
      Interpolate(known.channels, RunningMedian(known.values), values.size());
}

// From the changes downwards alone, which interference does not touch.
void LearnNoise(const Comparison& now, Baseline& baseline) {
  // Whole numbers sum to the same in any order, so the loop takes vectors.
  constexpr float kSteps = 1024, kDeepest = 3.5F;

  for (size_t g = 0; g < baseline.noise.size(); ++g) {
    int32_t squares = 0, count = 0;
    for (const float z : Group(std::span(now.sigmas), g)) {
      // Further down is a fault of the channel.
      const bool counts = (z < 0) & (z > -2 * kDeepest);
      const float depth = counts ? std::max(z, -kDeepest) : 0;
      squares += static_cast<int32_t>(depth * depth * kSteps);
      count += counts;
    }
    // The first figure is rough, and includes the bandpass's own scatter.
    const bool far_off =
        squares < kSteps * count / 4 || squares > kSteps * count * 2;
    const float inertia = far_off ? kNoiseInertia / 6 : kNoiseInertia;
    const float factor =
        std::sqrt((inertia + squares / kSteps) / (inertia + count));
    baseline.noise[g] =
        std::clamp(baseline.noise[g] * factor, kLeastNoise, kLargestValue);
  }
}

// Faint interference would creep into a level whenever it was missed.
bool Teaches(Change change, const ChannelHistory& channel) {
  return (change == Change::kNone) & !(channel.rises & kRecentlyHigh);
}

// What the channels that teach have changed by, beyond the gain. The levels of
// masked channels follow only the gain, and any bias in it would add up there.
float GainLeftOver(std::span<const float> values, const Comparison& now,
                   const Baseline& baseline) {
  double sum = 0, count = 0;
  for (size_t i = 0; i < values.size(); ++i) {
    const ChannelHistory& channel = baseline.channels[i];
    if (!Teaches(now.changes[i], channel)) continue;
    sum += values[i] - channel.level - now.gain.by_channel[i];
    ++count;
  }
  return count > 0 ? sum / count : 0;
}

void LearnLevel(float value, float gain, Change change,
                ChannelHistory& channel) {
  float level = channel.level + gain;
  const bool is_away = change > Change::kNone;
  channel.blocks_away = is_away ? channel.blocks_away + 1 : 0;
  if (Teaches(change, channel)) {
    channel.weight = std::min<int>(channel.weight + 1, kFullWeight);
    level += (value - level) / channel.weight;
  } else if ((channel.weight == 0 && !std::isnan(value)) ||
             (change == Change::kFell && channel.weight < kFirmWeight) ||
             channel.blocks_away >= kLongestAway) {
    channel = {.level = Bounded(value), .weight = 1};
    return;
  }
  channel.level = Bounded(level);
  channel.rises = channel.rises << 1 | (change == Change::kRose);
}

// Interference that was there from the start, or crept in, is part of the
// levels, and shows only in their shape. Such a channel keeps no level, so each
// block judges it afresh.
std::vector<uint8_t> JudgeLevels(std::span<const float> values,
                                 std::span<const float> gain_to_undo,
                                 ShapeOptions options, Baseline& baseline) {
  const size_t n = values.size();
  std::vector<float> levels(values.begin(), values.end());
  for (size_t i = 0; i < gain_to_undo.size(); ++i) levels[i] -= gain_to_undo[i];
  for (size_t i = 0; i < n; ++i) {
    const ChannelHistory& channel = baseline.channels[i];
    if (channel.weight > 0 && !std::isnan(values[i])) levels[i] = channel.level;
  }
  std::vector<uint8_t> reasons(n);
  options.least_noise = baseline.noise;
  std::vector<float> scatter = MarkByShape(levels, options, reasons);
  if (baseline.noise.empty()) baseline.noise = std::move(scatter);
  for (float& noise : baseline.noise) noise = Bounded(noise);
  for (size_t i = 0; i < n; ++i) {
    if (reasons[i]) baseline.channels[i] = {};
  }
  return reasons;
}

}  // namespace

float MarkAgainstBaseline(const Spectrum& spectrum, uint32_t radius,
                          double threshold, Baseline& baseline,
                          std::span<uint8_t> mask) {
  // Nothing of a baseline without levels is worth keeping.
  if (std::none_of(baseline.channels.begin(), baseline.channels.end(),
                   [](const ChannelHistory& c) { return c.weight > 0; })) {
    baseline = {.scale = ChooseScale(spectrum),
                .channels = std::vector<ChannelHistory>(mask.size())};
  }
  const float cut = std::min<double>(threshold, kLargestValue);
  const std::vector<float> values = Rescale(spectrum, baseline.scale, mask);
  Comparison now = Compare(values, baseline, cut);

  bool upset = IsUpset(now, baseline);
  if (upset && baseline.upset_blocks >= kUpsetBlocks) {
    AcceptUpset(values, now, baseline);
    upset = false;
  }
  baseline.upset_blocks = upset ? baseline.upset_blocks + 1 : 0;
  if (!upset) {
    LearnNoise(now, baseline);
    const float left_over = GainLeftOver(values, now, baseline);
    for (size_t i = 0; i < values.size(); ++i) {
      LearnLevel(values[i], now.gain.by_channel[i] + left_over, now.changes[i],
                 baseline.channels[i]);
    }
  }

  const std::vector<uint8_t> by_shape = JudgeLevels(
      values, upset ? now.gain.by_channel : std::span<const float>(),
      {radius, cut, baseline.scale}, baseline);
  for (size_t i = 0; i < mask.size(); ++i) {
    mask[i] |= by_shape[i] | (now.changes[i] == Change::kRose ? kOutlier : 0) |
               (now.changes[i] == Change::kDied ? kDead : 0);
  }
  return upset ? now.band_rise : 0;
}

void AdaptToLength(uint64_t samples_before, uint64_t samples,
                   Baseline& baseline) {
  if (samples_before == 0 || samples == 0 || samples == samples_before) return;
  const double noisier = std::sqrt(1. * samples_before / samples);
  // A folded statistic is itself noise, so its level grows too.
  const bool folded = baseline.scale == Scale::kFolded;
  const float factor = folded ? std::sqrt(noisier) : noisier;
  for (float& noise : baseline.noise) {
    noise = std::clamp(noise * factor, kLeastNoise, kLargestValue);
  }
  for (ChannelHistory& channel : baseline.channels) {
    if (folded) channel.level = Bounded(channel.level * factor);
    // A level from much shorter blocks is too rough to judge by.
    channel.weight = std::min<double>(
        channel.weight, std::round(channel.weight * noisier * noisier));
  }
}

}  // namespace iqrm
