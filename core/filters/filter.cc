#include "core/filters/filter.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>
#include <vector>

#include "core/base/crew.h"
#include "core/bursts/zero_dm.h"
#include "core/filters/excess.h"
#include "core/filters/ripple.h"
#include "core/filters/spikes.h"

namespace iqrm {
namespace {

// Enough to follow the shape of a ripple across the band.
constexpr size_t kSubbands = 12;
// A shorter block is judged together with the samples before it.
constexpr size_t kWindow = 4096;

// The part of a block that is filtered.
struct Measures {
  size_t samples = 0;                // Of the whole block.
  std::vector<size_t> times;         // Outside the gaps.
  Series present;                    // The share of `kept` at each of those.
  std::vector<uint32_t> kept;        // Unmasked, finite and not constant.
  std::vector<float> means, sigmas;  // By channel.
  // A channel's level is mean - step × glide. It glides from where the last
  // block left it towards this block's mean, so that there is no seam.
  std::vector<float> steps;  // By channel.
  Series glide;              // For each of `times`.

  // Spreads a value for each of `times` over the block, with 0 in the gaps.
  Series WithGaps(std::span<const float> values) const {
    Series series(samples);
    for (size_t i = 0; i < times.size(); ++i) series[times[i]] = values[i];
    return series;
  }
};

Measures Measure(const Survey& survey, std::span<const uint8_t> mask) {
  Measures measures{.samples = survey.samples,
                    .means = survey.means,
                    .sigmas = std::vector<float>(mask.size())};
  for (uint32_t c = 0; c < mask.size(); ++c) {
    const double count = survey.counts[c];
    const float sigma = survey.deviations[c] * std::sqrt(count / (count - 1));
    if (mask[c] || !std::isnormal(sigma)) continue;
    measures.sigmas[c] = sigma;
    measures.kept.push_back(c);
  }
  const size_t all = measures.kept.size();
  const std::vector<size_t> lost = CountLost(survey, measures.kept);
  for (size_t t = 0; t < survey.samples; ++t) {
    if (lost[t] == all) continue;
    measures.times.push_back(t);
    measures.present.push_back(1 - 1.F * lost[t] / all);
  }
  return measures;
}

// Moves `levels` on to the end of the block. Those not known are NaN.
void Glide(size_t window, Measures& measures, std::vector<float>& levels) {
  for (size_t i = 1; i <= measures.times.size(); ++i) {
    measures.glide.push_back(1 - 1.F * i / window);
  }
  const std::vector<float> before =
      std::exchange(levels, std::vector<float>(measures.means.size(), NAN));
  measures.steps.resize(levels.size());
  for (const uint32_t c : measures.kept) {
    if (before.size() == levels.size() && std::isfinite(before[c])) {
      measures.steps[c] = measures.means[c] - before[c];
    }
    levels[c] = measures.means[c] - measures.steps[c] * measures.glide.back();
  }
}

struct Subband {
  std::span<const uint32_t> channels;
  double noise = 0;  // The sigma of their sum, if they shared nothing.
  Series series;     // Their sum less their levels, in units of `noise`.
};

std::vector<Subband> SumSubbands(const Block& block, const Measures& measures,
                                 size_t count) {
  const std::span<const uint32_t> kept = measures.kept;
  const std::vector<float> sums =
      SumZeroDm({block, measures.samples}, kept, count);
  std::vector<Subband> subbands(count);
  ParallelFor(count, [&](size_t s) {
    auto& [channels, noise, series] = subbands[s];
    channels = {kept.begin() + s * kept.size() / count,
                kept.begin() + (s + 1) * kept.size() / count};
    double step = 0;
    for (const uint32_t c : channels) {
      noise = std::hypot(noise, measures.sigmas[c]);
      step += measures.steps[c];
    }
    series.resize(measures.times.size());
    for (size_t i = 0; i < series.size(); ++i) {
      series[i] = sums[s * measures.samples + measures.times[i]];
    }
    const double mean =
        std::accumulate(series.begin(), series.end(), 0.) / series.size();
    for (size_t i = 0; i < series.size(); ++i) {
      series[i] = (series[i] - mean + step * measures.glide[i]) / noise;
    }
  });
  return subbands;
}

// Each channel's least-squares multiple of the whole band's series, over the
// samples that it has.
Ripple FitZeroDm(const Survey& survey, const Measures& measures,
                 Series series) {
  for (size_t i = 0; i < series.size(); ++i) series[i] /= measures.present[i];
  Ripple ripple{0, std::vector<float>(survey.block.channels),
                measures.WithGaps(series)};
  const std::vector<float> sums =
      Covary(survey.block, measures.means, ripple.series);
  const double glided = Dot(series, measures.glide);
  std::vector<double> squares(sums.size(), Dot(series, series));
  for (const auto& [band, time] : survey.losses) {
    const auto missed =
        std::span(ripple.series).subspan(time.begin, time.size());
    const double part = Dot(missed, missed);
    for (size_t c = band.begin; c < band.end; ++c) squares[c] -= part;
  }
  for (const uint32_t c : measures.kept) {
    ripple.amplitudes[c] = (sums[c] + measures.steps[c] * glided) / squares[c];
  }
  return ripple;
}

// Each sub-band's excess, shared among its channels by their gain, which their
// noise shows.
std::vector<Ripple> FitExcess(const Measures& measures,
                              std::span<const Subband> subbands,
                              std::vector<Series> window) {
  LevelSpikes(window);
  const std::vector<Series> excesses = Excess(window);
  std::vector<Ripple> ripples;
  for (size_t s = 0; s < subbands.size(); ++s) {
    const std::span<const uint32_t> channels = subbands[s].channels;
    std::vector<float> amplitudes(&measures.sigmas[channels.front()],
                                  &measures.sigmas[channels.back()] + 1);
    const double scale =
        subbands[s].noise /
        std::accumulate(amplitudes.begin(), amplitudes.end(), 0.);
    for (float& amplitude : amplitudes) amplitude *= scale;
    ripples.push_back(
        {channels.front(), std::move(amplitudes),
         measures.WithGaps(
             std::span(excesses[s]).last(measures.times.size()))});
  }
  return ripples;
}

// Outside the holes.
double SquaresOf(std::span<const Ripple> ripples, const Survey& survey) {
  double sum = 0;
  for (const auto& [first, amplitudes, series] : ripples) {
    sum += Dot(amplitudes, amplitudes) * Dot(series, series);
    for (const auto& [band, time] : survey.losses) {
      const size_t begin = std::max(band.begin, first),
                   end = std::min(band.end, first + amplitudes.size());
      if (begin >= end) continue;
      const auto across =
          std::span(amplitudes).subspan(begin - first, end - begin);
      const auto along = std::span(series).subspan(time.begin, time.size());
      sum -= Dot(across, across) * Dot(along, along);
    }
  }
  return std::max(sum, 0.);
}

}  // namespace

double FilterBlock(Filter filter, const MutableBlock& block,
                   const Survey& survey, std::span<const uint8_t> mask,
                   FilterMemory& memory) {
  Measures measures = Measure(survey, mask);
  // One channel shares nothing, and would only lose its own signal.
  if (measures.kept.size() < 2) return 0;

  const size_t count = filter == Filter::kAuto
                           ? std::min(kSubbands, measures.kept.size() / 2)
                           : 1;
  std::vector<Series>& window = memory.subbands;
  if (window.size() != count || memory.levels.size() != block.channels) {
    window.assign(count, {});
  }
  const size_t past = std::min(
      window[0].size(), kWindow - std::min(kWindow, measures.times.size()));
  Glide(past + measures.times.size(), measures, memory.levels);
  const std::vector<Subband> subbands = SumSubbands(block, measures, count);
  for (size_t s = 0; s < count; ++s) {
    window[s].erase(window[s].begin(), window[s].end() - past);
    window[s].insert(window[s].end(), subbands[s].series.begin(),
                     subbands[s].series.end());
  }

  const std::vector<Ripple> ripples =
      filter == Filter::kAuto
          ? FitExcess(measures, subbands, window)
          : std::vector{FitZeroDm(survey, measures, subbands[0].series)};
  const double removed = SquaresOf(ripples, survey);
  if (!std::isnormal(removed)) return 0;
  Subtract(block, ripples);
  double squares = 0;
  for (const uint32_t c : measures.kept) {
    squares += survey.counts[c] * std::pow<double>(measures.sigmas[c], 2);
  }
  return std::sqrt(removed / squares);
}

}  // namespace iqrm
