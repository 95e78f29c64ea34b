// Some of a spectrum's channels, with the others left out.

#ifndef IQRM_CORE_ROBUST_POINTS_H_
#define IQRM_CORE_ROBUST_POINTS_H_

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace iqrm {

struct Points {
  std::vector<uint32_t> channels;  // Ascending.
  std::vector<float> values;

  size_t size() const { return values.size(); }
};

// The channels for which `is_wanted` holds.
template <typename Predicate>
Points Select(std::span<const float> values, Predicate is_wanted) {
  Points points{std::vector<uint32_t>(values.size()),
                std::vector<float>(values.size())};
  size_t count = 0;
  // Without a branch, which scattered interference would defeat.
  for (uint32_t channel = 0; channel < values.size(); ++channel) {
    points.channels[count] = channel;
    points.values[count] = values[channel];
    count += is_wanted(channel);
  }
  points.channels.resize(count);
  points.values.resize(count);
  return points;
}

// The channels that are not NaN.
inline Points SelectKnown(std::span<const float> values) {
  return Select(values, [=](size_t i) { return !std::isnan(values[i]); });
}

// A value for each of `count` channels: straight between the points, of which
// there is at least one, and flat beyond them.
inline std::vector<float> Interpolate(std::span<const uint32_t> channels,
                                      std::span<const float> values,
                                      size_t count) {
  std::vector<float> line(count, values.back());
  std::fill_n(line.begin(), channels.front(), values.front());
  for (size_t p = 0; p + 1 < channels.size();) {
    // Most points have no gap between them.
    constexpr size_t kRun = 8;
    if (p + kRun < channels.size() &&
        channels[p + kRun] == channels[p] + kRun) {
      std::copy_n(&values[p], kRun, &line[channels[p]]);
      p += kRun;
      continue;
    }
    const uint32_t gap = channels[p + 1] - channels[p];
    const float slope = (values[p + 1] - values[p]) / gap;
    for (uint32_t k = 0; k < gap; ++k) {
      line[channels[p] + k] = values[p] + slope * k;
    }
    ++p;
  }
  return line;
}

}  // namespace iqrm

#endif  // IQRM_CORE_ROBUST_POINTS_H_
