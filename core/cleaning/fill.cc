#include "core/cleaning/fill.h"

#include <algorithm>
#include <cmath>

#include "core/samples/block_shape.h"
#include "core/samples/sample_access.h"

namespace iqrm {
namespace {

// The next number of SplitMix64 (Steele, Lea and Flood, 2014).
uint64_t Scrambled(uint64_t x) {
  x += 0x9E3779B97F4A7C15;
  x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9;
  x = (x ^ x >> 27) * 0x94D049BB133111EB;
  return x ^ x >> 31;
}

// Marsaglia's polar method. std::normal_distribution differs between libraries.
double Gaussian(uint64_t key) {
  while (true) {
    key = Scrambled(key);
    const double x = static_cast<int32_t>(key) * 0x1p-31,
                 y = static_cast<int32_t>(key >> 32) * 0x1p-31,
                 s = x * x + y * y;
    if (s > 0 && s < 1) return x * std::sqrt(-2 * std::log(s) / s);
  }
}

// Sets these channels, over these samples, to `value(t, channel)`, in the order
// of memory.
template <typename Format, typename Function>
void Set(const MutableBlock& block, const Grid grid,
         std::span<const uint32_t> channels, Range time, Function value) {
  std::byte* const data = block.data.data();
  if (block.layout == Layout::kTimeMajor) {
    for (size_t t = time.begin; t < time.end; ++t) {
      const size_t row = grid.At(t, 0);
      for (const size_t channel : channels) {
        Format::WriteAt(data, row, channel, value(t, channel));
      }
    }
    return;
  }
  for (const size_t channel : channels) {
    const size_t row = grid.At(0, channel);
    for (size_t t = time.begin; t < time.end; ++t) {
      Format::WriteAt(data, row, t, value(t, channel));
    }
  }
}

template <typename Format>
void FillRows(const MutableBlock& block, size_t samples, const Filling& filling,
              std::span<const uint32_t> channels, Range time) {
  const Grid grid(block, samples);
  if (filling.sigmas.empty()) {
    if (channels.empty()) return;
    const size_t first = channels.front();
    std::vector<typename Format::Value> levels(channels.back() + 1 - first);
    for (const size_t c : channels) levels[c - first] = filling.levels[c];
    return Set<Format>(block, grid, channels, time,
                       [first, levels = levels.data()](size_t, size_t c) {
                         return levels[c - first];
                       });
  }
  const uint64_t start = Scrambled(filling.seed);
  Set<Format>(block, grid, channels, time, [&](size_t t, size_t c) {
    return Format::Nearest(filling.levels[c] +
                           filling.sigmas[c] *
                               Gaussian(start + t * block.channels + c));
  });
}

}  // namespace

void Fill(const MutableBlock& block, size_t samples, const Filling& filling,
          std::span<const uint32_t> channels, Range time) {
  const auto fill = [&](Range band, Range during) {
    during = {std::max(time.begin, during.begin),
              std::min(time.end, during.end)};
    if (during.begin >= during.end) return;
    VisitFormat(block.sample_type, [&](auto format) {
      FillRows<decltype(format)>(block, samples, filling,
                                 Within(band, channels), during);
    });
  };
  ForRows(block, samples, channels.size() * time.size(), fill);
}

std::vector<double> Rounded(SampleType type, std::vector<double> levels,
                            std::span<const uint8_t> mask) {
  double errors[2] = {};  // Of the kept channels, and of the masked ones.
  for (size_t channel = 0; channel < levels.size(); ++channel) {
    double& error = errors[mask[channel] != 0];
    const double wanted = levels[channel] + error;
    levels[channel] = Nearest(type, wanted);
    error = type == SampleType::kFloat32
                ? 0
                : std::clamp(wanted - levels[channel], -.5, .5);
  }
  return levels;
}

double Nearest(SampleType type, double value) {
  return VisitFormat(type, [&](auto format) {
    return static_cast<double>(format.Nearest(value));
  });
}

}  // namespace iqrm
