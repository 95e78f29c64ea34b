#include "core/robust/baseline.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/ranks/ranks.h"
#include "core/ranks/tally.h"
#include "core/robust/change.h"
#include "core/robust/floor.h"
#include "core/robust/neighbours.h"

namespace iqrm {
namespace {

// A level is the mean of about this many blocks, which adds 6% to the noise.
constexpr uint8_t kFullWeight = 8;
// A level of fewer blocks than this may itself have been the exception.
constexpr uint8_t kFirmWeight = 3;
// A change that is not plainly interference is the new normal once it has
// lasted this long. Flares are shorter, and the wait costs seconds.
constexpr uint8_t kPatience = 8;
// So is any change, after an hour or so. The floor then judges it.
constexpr uint16_t kLongestAway = 4096;
// A receiver's gain may wander this far, and three times as far if it often
// does.
constexpr float kGainWander = .095F;  // ln 1.1
// A channel this far under the middle of the band carries no signal, whereas a
// step in the bandpass can be a factor of 10.
constexpr float kSilent = 3.F;  // ln 20

float Bounded(float level) {
  return std::clamp(level, -kLargestValue, kLargestValue);
}

uint8_t HighestWeight(std::span<const ChannelHistory> channels) {
  uint8_t weight = 0;
  for (const ChannelHistory& c : channels) weight = std::max(weight, c.weight);
  return weight;
}

// The `std` of 1-bit samples barely varies, and its ups and downs mean nothing.
// So its noise counts as at least 0.4 of a Gaussian's.
float LeastNoise(const Spectrum& spectrum, uint64_t samples) {
  if (spectrum.statistic != Statistic::kStd || samples == 0) return kLeastNoise;
  return std::max<float>(kLeastNoise, .4 / std::sqrt(2. * samples));
}

// The middle is of values or levels, whichever are lower: interference can
// raise the one, and a fall in gain leaves the other high.
void MarkSilent(std::span<const ChannelHistory> channels,
                std::span<float> values, std::span<uint8_t> mask) {
  std::vector<float> lower(values.size());
  for (size_t i = 0; i < values.size(); ++i) {
    lower[i] = std::min(values[i],
                        channels[i].weight > 0 ? channels[i].level : INFINITY);
  }
  const float silent = Quantile(lower, .5) - kSilent;
  for (size_t i = 0; i < values.size(); ++i) {
    if (values[i] < silent) mask[i] |= kDead, values[i] = NAN;
  }
}

// How far the whole band may move from block to block.
float Wander(const Baseline& baseline, float threshold) {
  const float notable = threshold * Quantile(baseline.noise, .5);
  if (baseline.scale != Scale::kLogarithmic) return notable;
  // Five times the mean size of its moves is four of their sigmas.
  return std::max(
      notable, std::clamp(5 * baseline.jitter, kGainWander, 3 * kGainWander));
}

// Drops the levels that no longer describe their channels.
void Forget(std::span<const float> values, std::span<const float> means,
            Change& change, Baseline& baseline) {
  const size_t n = values.size();
  const std::span<State> states = change.states;
  const std::span<ChannelHistory> channels = baseline.channels;
  const auto forget = [&](size_t i) {
    channels[i] = {}, states[i] = State::kUnknown, change.sigmas[i] = NAN;
  };
  for (size_t i = 0; change.is_uneven && i < n; ++i) {
    // Interference from before the change must not become normal with it.
    if (states[i] != State::kRose || !(channels[i].rises & 1)) forget(i);
  }
  for (size_t begin = 0, end = 0; begin < n; begin = end + 1) {
    bool is_due = false;
    for (end = begin; end < n && states[end] != State::kQuiet; ++end) {
      is_due |= (channels[end].blocks_away + 1) % kPatience == 0;
    }
    if (is_due && (IsInLine(begin, end, values, {}, change, baseline) ||
                   (!means.empty() &&
                    IsInLine(begin, end, values, means, change, baseline)))) {
      for (size_t i = begin; i < end; ++i) forget(i);
    }
  }
}

// From the falls alone, which interference does not touch.
void LearnNoise(const Change& change, Baseline& baseline) {
  // One wild channel counts as no more than this many sigmas.
  static constexpr float kDeepest = 3;
  for (size_t g = 0; g < baseline.noise.size(); ++g) {
    const auto z = Part(std::span(change.sigmas), g);
    const auto channels = Part(std::span(baseline.channels), g);
    const Tally squares =
        TallyWithin(z.size(), 0, kDeepest * kDeepest, [=](size_t i) {
          const float depth = std::min(-z[i], kDeepest);
          return (z[i] < 0) & (channels[i].blocks_away == 0) ? depth * depth
                                                             : -1;
        });
    if (squares.count == 0) continue;
    // The noise is as old as the levels, and half a group falls in each block.
    // But the first figure is the bandpass's scatter, which can be far larger.
    const bool is_far_too_large = squares.mean < .05;
    const float inertia = is_far_too_large
                              ? kNoiseGroup / 8
                              : kNoiseGroup / 2 * HighestWeight(channels);
    const float factor = std::sqrt((inertia + squares.mean * squares.count) /
                                   (inertia + squares.count));
    baseline.noise[g] =
        std::clamp(baseline.noise[g] * factor, kLeastNoise, kLargestValue);
  }
}

// Faint interference dips under the cut now and then, and would creep into the
// level if a channel taught within three blocks of being high.
bool Teaches(State state, const ChannelHistory& channel) {
  return (state == State::kQuiet) & !(channel.rises & 0b111);
}

// How many blocks a channel stays away before its value becomes its level.
uint16_t Wait(State state, const ChannelHistory& channel) {
  const bool is_firm = channel.weight >= kFirmWeight;
  if (state == State::kFell) return is_firm ? kPatience : 1;
  return is_firm || state == State::kDied ? kLongestAway : kPatience;
}

// Moves every level by as much of the gain as is trusted.
void LearnLevels(std::span<const float> values, const Change& change,
                 std::span<ChannelHistory> channels) {
  // Masked channels follow only the gain, so any bias in it would add up there.
  double sum = 0;
  size_t count = 0;
  for (size_t i = 0; i < values.size(); ++i) {
    if (!Teaches(change.states[i], channels[i])) continue;
    sum += values[i] - channels[i].level - change.gain[i];
    ++count;
  }
  const float bias = count > 0 ? sum / count : 0;
  for (size_t i = 0; i < values.size(); ++i) {
    ChannelHistory c = channels[i];
    const State state = change.states[i];
    c.level += change.trust * (change.gain[i] + bias);
    if (Teaches(state, c)) {
      c.weight = std::min<int>(c.weight + 1, kFullWeight);
      c.level +=
          (values[i] - c.level) * change.worth / (c.weight - 1 + change.worth);
    }
    c.blocks_away = state > State::kQuiet ? c.blocks_away + 1 : 0;
    c.rises = c.rises << 1 | (state == State::kRose);
    if (c.weight == 0 ? !std::isnan(values[i])
                      : c.blocks_away > 0 && c.blocks_away >= Wait(state, c)) {
      c = {.level = values[i], .weight = 1};
    }
    channels[i] = c;
  }
}

// Interference that was there from the start, or crept in, is part of the
// levels. Such a channel keeps no level, so each block judges it afresh.
// Returns the scatter about the floor.
float JudgeLevels(std::span<const float> values, const FloorOptions& options,
                  Baseline& baseline, std::span<uint8_t> mask) {
  std::vector<float> levels(values.size());
  for (size_t i = 0; i < values.size(); ++i) {
    levels[i] = std::isnan(values[i]) ? NAN : baseline.channels[i].level;
  }
  std::vector<uint8_t> reasons(mask.size());
  const float scatter = MarkOffFloor(levels, baseline.noise, options, reasons);
  for (size_t i = 0; i < values.size(); ++i) {
    mask[i] |= reasons[i];
    if (reasons[i]) baseline.channels[i] = {};
  }
  return scatter;
}

// Puts a baseline in terms of blocks of another length.
void Convert(uint64_t from, uint64_t to, Baseline& baseline) {
  if (from == to) return;
  const double noisier = std::sqrt(1. * from / to);
  // A folded statistic is itself noise, so its level grows too.
  const bool folded = baseline.scale == Scale::kFolded;
  const float factor = folded ? std::sqrt(noisier) : noisier;
  for (float& noise : baseline.noise) {
    noise = std::clamp(noise * factor, kLeastNoise, kLargestValue);
  }
  for (ChannelHistory& channel : baseline.channels) {
    if (folded) channel.level = Bounded(channel.level * factor);
  }
}

}  // namespace

Lengths WeighLengths(const BeamMemory& memory, uint64_t samples) {
  if (memory.samples == 0 || samples == 0) return {samples, samples, samples};
  const uint64_t blocks = std::min<int>(
      HighestWeight(memory.baselines[0].channels) + 1, kFullWeight);
  // Rounds towards `samples`, so that a steady length is reached.
  const auto step = [=](uint64_t gap) {
    return gap / blocks + (gap % blocks > 0);
  };
  return {memory.samples, samples,
          samples > memory.samples
              ? memory.samples + step(samples - memory.samples)
              : memory.samples - step(memory.samples - samples)};
}

float MarkAgainstBaseline(const Spectrum& spectrum, const MaskRequest& request,
                          const Lengths& lengths, uint32_t radius,
                          double threshold, Baseline& baseline,
                          std::span<uint8_t> mask) {
  const size_t n = mask.size();
  Convert(lengths.before, lengths.block, baseline);
  const uint8_t age = HighestWeight(baseline.channels);
  if (age == 0) {
    baseline = {.scale = ChooseScale(spectrum),
                .noise = std::vector<float>(CountNoiseGroups(n)),
                .channels = std::vector<ChannelHistory>(n)};
  }
  const float least = LeastNoise(spectrum, lengths.block);
  for (float& noise : baseline.noise) noise = std::max(noise, least);
  FloorOptions options{
      baseline.scale, radius,
      static_cast<float>(std::min<double>(threshold, kLargestValue))};
  if (spectrum.statistic == Statistic::kStd) options.means = request.means;

  std::vector<float> values = Rescale(spectrum, baseline.scale, mask);
  if (baseline.scale == Scale::kLogarithmic) {
    MarkSilent(baseline.channels, values, mask);
  }
  const float worth =
      lengths.block > 0 ? 1. * lengths.block / lengths.before : 1;
  Change change = MeasureChange(values, worth, baseline, options.threshold);

  // A change of the whole band teaches nothing until it has lasted. One block
  // is too little past to judge that by.
  const float wander = Wander(baseline, options.threshold);
  const bool is_upset = change.is_uneven || std::abs(change.mean_gain) > wander;
  const bool has_lasted = baseline.upset_blocks >= kPatience;
  const bool waits = is_upset && age > 1 && !has_lasted;
  if (is_upset && has_lasted) change.trust = 1;
  // A block that is too short to show the change does not end the wait.
  baseline.upset_blocks =
      waits ? baseline.upset_blocks + 1
            : std::lround(baseline.upset_blocks * (1 - change.trust));
  if (waits) {
    Baseline trial = baseline;
    LearnLevels(values, change, trial.channels);
    JudgeLevels(values, options, trial, mask);
  } else {
    Forget(values, options.means, change, baseline);
    LearnNoise(change, baseline);
    LearnLevels(values, change, baseline.channels);
    const float scatter = JudgeLevels(values, options, baseline, mask);
    if (age == 0) std::ranges::fill(baseline.noise, Bounded(scatter));
    baseline.jitter =
        Bounded(std::lerp(baseline.jitter, std::abs(change.mean_gain),
                          change.trust / kFullWeight));
    // The levels keep half of a slight gain, so that the end of a dip is no
    // rise. A folded statistic has no gain, and keeps none.
    const float undone = is_upset                           ? 0
                         : baseline.scale == Scale::kFolded ? 1
                                                            : .5F;
    for (ChannelHistory& channel : baseline.channels) {
      channel.level =
          Bounded(channel.level - undone * change.trust * change.mean_gain);
    }
  }
  Convert(lengths.block, lengths.after, baseline);
  const std::span<const State> states = change.states;
  for (size_t i = 0; i < n; ++i) {
    mask[i] |= (states[i] == State::kRose ? kOutlier : 0) |
               (states[i] == State::kDied ? kDead : 0);
  }
  return waits ? std::max(0.F, change.mean_gain - wander) : 0;
}

}  // namespace iqrm
