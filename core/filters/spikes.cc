#include "core/filters/spikes.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/base/crew.h"
#include "core/ranks/ranks.h"

namespace iqrm {
namespace {

constexpr size_t kSpikeWidths[] = {4, 16};
constexpr float kLeastSigmas = 5;
constexpr size_t kFewestMeans = 32;  // To tell their noise.

Series MeansOf(const Series& series, size_t width) {
  Series means(series.size() / width);
  for (size_t i = 0; i < means.size(); ++i) {
    const float* const first = &series[i * width];
    means[i] = std::accumulate(first, first + width, 0.F) / width;
  }
  return means;
}

// What most of the series reach, at each place.
Series Shared(const std::vector<Series>& all) {
  // An insertion sort of all places at once, which takes vectors.
  std::vector<Series> sorted = all;
  for (size_t end = 1; end < sorted.size(); ++end) {
    for (size_t s = end; s > 0; --s) {
      Series &low = sorted[s - 1], &high = sorted[s];
      for (size_t i = 0; i < low.size(); ++i) {
        const float a = low[i], b = high[i];
        low[i] = std::min(a, b);
        high[i] = std::max(a, b);
      }
    }
  }
  return sorted[(sorted.size() - 1) / 2];
}

void LevelSpikesOf(size_t width, std::vector<Series>& subbands) {
  std::vector<Series> levels(subbands.size()), rises(subbands.size());
  ParallelFor(subbands.size(), [&](size_t s) {
    rises[s] = MeansOf(subbands[s], width);
    levels[s] = RunningMedian(rises[s]);
    for (size_t i = 0; i < rises[s].size(); ++i) rises[s][i] -= levels[s][i];
  });
  const Series shared = Shared(rises);
  ParallelFor(subbands.size(), [&](size_t s) {
    double squares = 0;
    for (size_t i = 0; i < shared.size(); ++i) {
      const float fall = std::min(0.F, rises[s][i] - shared[i]);
      squares += fall * fall;
    }
    const float sigma =
        std::sqrt(std::max(2 * squares / shared.size(), 1. / width));
    for (size_t i = 0; i < shared.size(); ++i) {
      if (rises[s][i] - shared[i] <= kLeastSigmas * sigma) continue;
      std::fill_n(&subbands[s][i * width], width, levels[s][i] + shared[i]);
    }
  });
}

}  // namespace

void LevelSpikes(std::vector<Series>& subbands) {
  for (const size_t width : kSpikeWidths) {
    if (subbands[0].size() / width < kFewestMeans) return;
    LevelSpikesOf(width, subbands);
  }
}

}  // namespace iqrm
