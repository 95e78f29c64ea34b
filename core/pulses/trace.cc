#include "core/pulses/trace.h"

#include <array>
#include <cmath>
#include <numeric>

#include "core/samples/block_shape.h"
#include "core/samples/sample_access.h"

namespace iqrm {
namespace {

constexpr float kFaintestMoment = 4;  // Noise has one in 4 blocks of 4096.
constexpr size_t kMostMoments = 32;
// What lasts over an eighth of a block is interference that has come or gone.
constexpr size_t kFewestWidths = 8;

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

// The deviation of noise that would fall as far below 0 as these values do.
float NoiseOfFalls(std::span<const float> values, float share_present) {
  const float squares = SumOf(values.size(), [=](size_t i) {
    return values[i] < 0 ? values[i] * values[i] : 0;
  });
  return std::sqrt(2 * squares / (share_present * values.size()));
}

// What is lost becomes NaN.
std::vector<float> ReadChannel(const Survey& survey, uint32_t channel,
                               size_t step) {
  std::vector<float> samples(survey.samples / step);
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

Trace::Trace(const Survey& survey, uint32_t channel, float usual, size_t step)
    : samples_(ReadChannel(survey, channel, step)) {
  // A bright pulse lifts the mean, so the level leaves the high samples out.
  const std::span<float> x = samples_;
  const float mean = survey.means[channel], top = mean + 3 * usual;
  const float level =
      mean +
      SumOf(x.size(), [=](size_t t) { return x[t] < top ? x[t] - mean : 0; }) /
          SumOf(x.size(), [=](size_t t) { return x[t] < top ? 1.F : 0; });
  for (float& sample : x) sample = std::isfinite(sample) ? sample - level : 0;
  noise_ = NoiseOfFalls(x, 1.F * survey.counts[channel] / survey.samples);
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
    // A channel that wanders is noisier at a width than white noise is.
    const float noise =
        std::max<float>(noise_ * std::sqrt(width), NoiseOfFalls(boxcars, 1));
    for (size_t k = 0; k < boxcars.size(); ++k) {
      if (boxcars[k] <= kFaintestMoment * noise) continue;
      peaks.push_back({(k + 1.) * width / 2, 1.F * width, boxcars[k] / noise});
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
