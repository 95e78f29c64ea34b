#include "core/pulses/trace.h"

#include <array>
#include <cmath>
#include <numeric>

#include "core/ranks/ranks.h"
#include "core/samples/block_shape.h"
#include "core/samples/sample_access.h"

namespace iqrm {
namespace {

constexpr float kFaintestMoment = 4;  // Noise has one in 4 blocks of 4096.
// What lasts over a quarter of a block is interference that has come or gone.
constexpr size_t kFewestWidths = 4;

// In a fixed order that takes vectors.
template <typename Function>
float SumOf(size_t size, Function term) {
  std::array<float, 8> lanes = {};
  size_t i = 0;
  for (; i + lanes.size() <= size; i += lanes.size()) {
    for (size_t l = 0; l < lanes.size(); ++l) lanes[l] += term(i + l);
  }
  for (; i < size; ++i) lanes[0] += term(i);
  return std::accumulate(lanes.begin(), lanes.end(), 0.F);
}

// The deviation of noise that would fall as far below `level` as these do.
float NoiseOfFalls(std::span<const float> values, float level, size_t present) {
  const float squares = SumOf(values.size(), [=](size_t i) {
    const float fall = std::min(values[i] - level, 0.F);
    return fall * fall;
  });
  return std::sqrt(2 * squares / present);
}

// A pulse lifts the mean. A narrow one is left out by its height, and a wide
// one by taking the median of some stretches.
float LevelOf(std::span<const float> samples, float mean, float usual) {
  const size_t stretches = std::clamp<size_t>(samples.size() / 64, 1, 15);
  const float top = mean + 3 * usual;
  std::vector<float> offsets;
  for (size_t s = 0; s < stretches; ++s) {
    const size_t length = samples.size() / stretches;
    const float* const x = samples.data() + s * length;
    offsets.push_back(
        SumOf(length, [=](size_t t) { return x[t] < top ? x[t] - mean : 0; }) /
        SumOf(length, [=](size_t t) { return x[t] < top ? 1.F : 0; }));
  }
  return mean + Quantile(offsets, .5);
}

// What is lost becomes NaN.
std::vector<float> ReadChannel(const Survey& survey, uint32_t channel,
                               size_t count, size_t step) {
  std::vector<float> samples(count);
  const Grid grid(survey.block, survey.samples);
  VisitFormat(survey.block.sample_type, [&](auto format) {
    for (size_t i = 0; i < samples.size(); ++i) {
      samples[i] =
          format.ReadAt(survey.block.data.data(), grid.At(i * step, channel));
    }
  });
  if (survey.counts[channel] < survey.samples) {
    for (float& x : samples) x = survey.IsLost(channel, x) ? NAN : x;
  }
  return samples;
}

}  // namespace

Trace::Trace(const Survey& survey, uint32_t channel, float usual, size_t count,
             size_t step)
    : samples_(ReadChannel(survey, channel, count, step)) {
  const float level = LevelOf(samples_, survey.means[channel], usual);
  size_t present = 0;
  for (float& sample : samples_) {
    present += std::isfinite(sample);
    sample = std::isfinite(sample) ? sample - level : 0;
  }
  noise_ = NoiseOfFalls(samples_, 0, present);
}

// Tries boxcars of 2, 4, 8 ... samples, which overlap by half.
std::vector<Moment> Trace::FindMoments() const {
  if (!std::isnormal(noise_)) return {};
  std::vector<Moment> peaks;
  std::vector<float> halves = samples_, boxcars;
  for (size_t width = 2; width * kFewestWidths <= samples_.size(); width *= 2) {
    boxcars.resize(halves.size() - 1);
    for (size_t k = 0; k < boxcars.size(); ++k) {
      boxcars[k] = halves[k] + halves[k + 1];
    }
    // A wide boxcar holds many pulses of a train, wherever it is. And a channel
    // that wanders is noisier at a width than white noise is.
    const float level = std::max(0.F, RoughQuantile(boxcars, .5));
    const float noise =
        std::max<float>(noise_ * std::sqrt(width),
                        NoiseOfFalls(boxcars, level, boxcars.size()));
    for (size_t k = 0; k < boxcars.size(); ++k) {
      const float height = boxcars[k] - level;
      if (height <= kFaintestMoment * noise) continue;
      peaks.push_back({(k + 1.) * width / 2, 1.F * width, height / noise});
    }
    halves.resize(halves.size() / 2);
    for (size_t k = 0; k < halves.size(); ++k) halves[k] = boxcars[2 * k];
  }
  std::ranges::stable_sort(peaks, std::greater(), &Moment::snr);
  std::vector<Moment> moments;
  for (const Moment& peak : peaks) {
    const auto is_near = [&](const Moment& brighter) {
      return std::abs(peak.time - brighter.time) < peak.width + brighter.width;
    };
    if (std::ranges::any_of(moments, is_near)) continue;
    moments.push_back(peak);
    moments.back().time =
        Centroid(peak.time - peak.width / 2, peak.time + peak.width / 2);
    if (moments.size() == kMostMoments) break;
  }
  return moments;
}

// Takes in the wings, which a boxcar cuts off unevenly.
double Trace::Centroid(size_t begin, size_t end) const {
  const size_t wing = (end - begin + 3) / 4;
  double sum = 0, first_moment = 0;
  for (size_t t = begin - std::min(begin, wing);
       t < std::min(end + wing, samples_.size()); ++t) {
    sum += std::max(samples_[t], 0.F);
    first_moment += std::max(samples_[t], 0.F) * (t + .5);
  }
  return first_moment / sum;
}

float Trace::Snr(double time, double width) const {
  const auto at = [&](double t) {
    return samples_.begin() +
           std::lrint(std::clamp<double>(t, 0, samples_.size()));
  };
  return std::accumulate(at(time - width / 2), at(time + width / 2), 0.F) /
         (noise_ * std::sqrt(width));
}

}  // namespace iqrm
