#include "core/bursts/pulses.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <optional>

#include "core/samples/block_shape.h"
#include "core/samples/sample_access.h"

namespace iqrm {
namespace {

// Reading a channel alone is slow, so only some are probed: a few to rule a
// pulse out, and then enough to place the ends of its sweep to 2%.
constexpr size_t kFewProbes = 12, kManyProbes = 64;
// The fewest probes that can lie on a line, and that never do so by chance.
constexpr size_t kPossibleSweep = 3, kSureSweep = 5;
// With suspects in under 1/32 of the band, a pulse has too little to lose.
constexpr size_t kSmallestPart = 32;
// Noise seldom peaks so high, and a pulse that gets a channel masked is higher.
constexpr float kLeastSnr = 5;
// Between three probes, a sweep over an octave bends by half of this share.
constexpr double kBend = .1;

struct Peak {
  size_t probe;
  double channel, time, width;
};

// Less its mean. What is lost or not finite counts as that.
std::vector<float> ReadChannel(const Survey& survey, size_t channel) {
  std::vector<float> series(survey.samples);
  const Grid grid(survey.block, survey.samples);
  VisitFormat(survey.block.sample_type, [&](auto format) {
    for (size_t t = 0; t < series.size(); ++t) {
      series[t] = format.ReadAt(survey.block.data.data(), grid.At(t, channel));
    }
  });
  double sum = 0;
  size_t count = 0;
  for (float& x : series) {
    if (survey.IsLost(channel, x)) x = NAN;
    if (std::isfinite(x)) sum += x, ++count;
  }
  const float mean = sum / std::max<size_t>(count, 1);
  for (float& x : series) x = std::isfinite(x) ? x - mean : 0;
  return series;
}

// The best of the boxcars of 2, 4, 8 ... samples, which overlap by half.
std::optional<Peak> FindPeak(std::vector<float> sums, size_t probe,
                             uint32_t channel) {
  const double power =
      std::inner_product(sums.begin(), sums.end(), sums.begin(), 0.);
  double best = kLeastSnr * std::sqrt(power / sums.size());
  std::optional<Peak> peak;
  const double widest = sums.size() / 8.;
  for (double hop = 1; sums.size() > 1; hop *= 2) {
    const double root = std::sqrt(2 * hop);
    for (size_t k = 0; k + 1 < sums.size(); ++k) {
      const float sum = sums[k] + sums[k + 1];
      if (sum > best * root) {
        best = sum / root;
        peak = {probe, 1. * channel, (k + 1.) * hop, 2 * hop};
      }
      sums[k / 2] = k % 2 == 0 ? sum : sums[k / 2];
    }
    sums.resize(sums.size() / 2);
  }
  // What lasts longer is interference that has come or gone.
  return peak && peak->width <= widest ? peak : std::nullopt;
}

bool AreInLine(const Peak& a, const Peak& b, const Peak& c) {
  const double expected = std::lerp(
      a.time, c.time, (b.channel - a.channel) / (c.channel - a.channel));
  return std::abs(b.time - expected) <= std::min({a.width, b.width, c.width}) +
                                            kBend * std::abs(c.time - a.time);
}

// A burst's peaks are in line too, and so can those of several be, in steps.
// Only a pulse is delayed along most of the line, and by more than its width.
bool Sweeps(std::span<const Peak> line, double channel_width_mhz) {
  const double delay = line.back().time - line.front().time;
  const size_t lag = line.size() / 8 + 1;
  size_t delayed = 0;
  for (size_t k = lag; k < line.size(); ++k) {
    delayed += (line[k].time - line[k - lag].time) * delay > 0;
  }
  return delay * channel_width_mhz <= 0 &&
         4 * delayed > 3 * (line.size() - lag) &&
         std::abs(delay) > line.front().width + line.back().width;
}

// The suspects along each sweep of at least `shortest` probes.
std::vector<uint32_t> Probe(const Survey& survey,
                            std::span<const uint32_t> suspects, size_t probes,
                            size_t shortest, double channel_width_mhz) {
  probes = std::min(probes, suspects.size());
  // Each probe is in the middle of the suspects that it stands for.
  const auto start = [&](double probe) {
    return suspects.begin() +
           static_cast<size_t>(probe * suspects.size() / probes);
  };
  std::vector<Peak> peaks;
  for (size_t p = 0; p < probes; ++p) {
    const uint32_t channel = *start(p + .5);
    const auto peak = FindPeak(ReadChannel(survey, channel), p, channel);
    if (peak) peaks.push_back(*peak);
  }
  std::vector<uint32_t> swept;
  for (size_t first = 0, end; first + shortest <= peaks.size();) {
    for (end = first + 2;
         end < peaks.size() &&
         AreInLine(peaks[end - 2], peaks[end - 1], peaks[end]);) {
      ++end;
    }
    const auto line = std::span(peaks).subspan(first, end - first);
    const bool is_pulse =
        line.size() >= shortest && Sweeps(line, channel_width_mhz);
    if (is_pulse) {
      swept.insert(swept.end(), start(line.front().probe),
                   start(line.back().probe + 1));
    }
    first = is_pulse ? end : end - 1;
  }
  return swept;
}

}  // namespace

std::vector<uint32_t> FindPulseChannels(const Survey& survey,
                                        std::span<const uint32_t> suspects,
                                        double channel_width_mhz) {
  if (suspects.size() <
          std::max(kSureSweep, survey.block.channels / kSmallestPart) ||
      Probe(survey, suspects, kFewProbes, kPossibleSweep, channel_width_mhz)
          .empty()) {
    return {};
  }
  return Probe(survey, suspects, kManyProbes, kSureSweep, channel_width_mhz);
}

}  // namespace iqrm
