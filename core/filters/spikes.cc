#include "core/filters/spikes.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/ranks/ranks.h"

namespace iqrm {
namespace {

constexpr size_t kSpikeWidths[] = {4, 16};
constexpr float kLeastSigmas = 4;
constexpr size_t kFewestMeans = 32;  // To tell their noise.

}  // namespace

Series WithoutSpikes(Series series) {
  for (const size_t width : kSpikeWidths) {
    Series means(series.size() / width);
    if (means.size() < kFewestMeans) break;
    for (size_t i = 0; i < means.size(); ++i) {
      const float* const first = &series[i * width];
      means[i] = std::accumulate(first, first + width, 0.F) / width;
    }
    const Series levels = RunningMedian(means);
    double squares = 0;
    for (size_t i = 0; i < means.size(); ++i) {
      squares += std::pow(std::min(0.F, means[i] - levels[i]), 2);
    }
    const float sigma =
        std::sqrt(std::max(2 * squares / means.size(), 1. / width));
    for (size_t i = 0; i < means.size(); ++i) {
      if (means[i] - levels[i] <= kLeastSigmas * sigma) continue;
      std::fill_n(&series[i * width], width, levels[i]);
    }
  }
  return series;
}

}  // namespace iqrm
