#include "core/robust/change.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/ranks/ranks.h"
#include "core/ranks/tally.h"

namespace iqrm {
namespace {

// A rise is masked at this share of the threshold. IQRM's vote finds about as
// faint a channel, because its lowest neighbour decides.
constexpr float kCutShare = .9F;
// A channel that was high in the last block is held to this share of the cut,
// so that faint interference does not flicker in and out of the mask.
constexpr float kLowerCut = .9F;

struct Cluster {
  float centre = 0;
  size_t members = 0;
};

// Moves from `centre` to the middle of the nearest cluster of values.
Cluster Climb(std::span<const float> values, float sigma, float centre) {
  constexpr float kReach =
      2;                      // Holds 95% of clean channels, and no masked one.
  constexpr int kRounds = 8;  // Each goes most of a sigma.
  const float per_sigma = 1 / sigma;
  Tally inside;
  for (int round = 0; round < kRounds; ++round) {
    inside = TallyWithin(values.size(), -kReach, kReach, [&](size_t i) {
      return (values[i] - centre) * per_sigma;
    });
    centre += inside.mean * sigma;
    if (std::abs(inside.mean) < .05) break;
  }
  return {centre, inside.count};
}

// If enough channels have stayed put, it is the others that changed. Failing
// that the clean channels are the low ones, because interference only adds.
Cluster FindGain(std::span<const float> changes, float sigma, size_t known) {
  const Cluster steady = Climb(changes, sigma, 0);
  return steady.members >= std::max(3., kLeastShareKept * known)
             ? steady
             : Climb(changes, sigma, Quantile(changes, .25));
}

// From pairs an eighth of the band apart, of which few lie across an edge of
// interference.
float FindSlope(std::span<const float> changes, float sigma) {
  const size_t lag = changes.size() / 8 + 1;
  std::vector<float> steps(changes.size() - lag);
  for (size_t i = 0; i < steps.size(); ++i) {
    steps[i] = changes[i + lag] - changes[i];
  }
  sigma *= std::numbers::sqrt2_v<float>;
  return Climb(steps, sigma, Quantile(steps, .5)).centre / lag;
}

// `changes` are those of `all` whose channels were not high in the last block.
// A tilt counts where it gathers most channels, and a quarter more than a level
// gain does. The levels absorb a slighter one by themselves.
void FitGain(std::span<const float> all, std::span<float> changes, float sigma,
             Change& change) {
  const size_t n = changes.size();
  uint32_t known = 0;
  for (const float x : changes) known += !std::isnan(x);
  Cluster gain = FindGain(changes, sigma, known);
  if (gain.centre > sigma) {
    // Interference may have moved, and left the other channels clean.
    const Cluster of_all = FindGain(all, sigma, all.size());
    if (of_all.centre < gain.centre - sigma) gain = of_all;
  }
  const size_t to_beat = std::max<size_t>(known / 2, gain.members * 5 / 4);
  if (to_beat < known) {
    const float slope = FindSlope(changes, sigma);
    const auto tilt = [=](size_t i) { return slope * (i - n / 2.F); };
    for (size_t i = 0; i < n; ++i) changes[i] -= tilt(i);
    const Cluster tilted = FindGain(changes, sigma, known);
    if (tilted.members > to_beat) {
      gain = tilted;
      for (size_t i = 0; i < n; ++i) change.gain[i] = tilt(i);
    }
  }
  change.mean_gain = gain.centre;
  for (float& x : change.gain) x += gain.centre;
}

// How many times noisier than remembered the block surely is. Interference does
// not touch the falls, so they tell.
float ExtraNoise(std::span<const float> sigmas) {
  uint32_t falls = 0, deep = 0;
  for (const float z : sigmas) falls += z < 0;
  // The median fall, and two of its standard errors.
  const float usual = kMedianDeviate * (1 + 2.3F / std::sqrt(falls + 1.F));
  for (const float z : sigmas) deep += z < -usual;
  if (2 * deep <= falls) return 1;
  return -Quantile(sigmas, .5 * falls / WithoutNan(sigmas).size()) / usual;
}

}  // namespace

Change MeasureChange(std::span<const float> values, float worth,
                     const Baseline& baseline, float threshold) {
  const size_t n = values.size();
  const std::span<const ChannelHistory> channels = baseline.channels;
  Change change{.worth = worth,
                .gain = std::vector<float>(n),
                .sigmas = std::vector<float>(n),
                .states = std::vector<State>(n),
                .trust = std::min(worth, 1.F)};
  const std::span<float> z = change.sigmas;
  std::vector<float> trusted(n), noises(n);
  for (size_t i = 0; i < n; ++i) {
    z[i] = channels[i].weight > 0 ? values[i] - channels[i].level : NAN;
    trusted[i] = channels[i].rises & 1 ? NAN : z[i];
    noises[i] = baseline.noise[i / kNoiseGroup];
  }
  FitGain(z, trusted, Quantile(baseline.noise, .5), change);
  for (size_t i = 0; i < n; ++i) {
    // The level's own error adds to the noise of a change.
    const float weight = channels[i].weight;
    z[i] = (z[i] - change.gain[i]) / noises[i] *
           std::sqrt(weight / (weight + worth));
  }

  threshold *= kCutShare;
  const float extra_noise = ExtraNoise(z), cut = threshold * extra_noise;
  const float dead_drop =
      baseline.scale == Scale::kLogarithmic ? kDeadDrop : INFINITY;
  uint32_t quiet = 0, known = 0;
  for (size_t i = 0; i < n; ++i) {
    if (std::isnan(z[i])) continue;
    State state = State::kQuiet;
    if (z[i] > (channels[i].rises & 1 ? kLowerCut * threshold : cut)) {
      state = State::kRose;
    } else if (z[i] < -cut) {
      const float drop = channels[i].level + change.gain[i] - values[i];
      state = drop > dead_drop ? State::kDied : State::kFell;
    }
    change.states[i] = state;
    quiet += state == State::kQuiet;
    ++known;
  }
  change.is_uneven = extra_noise > 2 || quiet < kLeastShareKept * known;
  return change;
}

}  // namespace iqrm
