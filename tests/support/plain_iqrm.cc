#include "tests/support/plain_iqrm.h"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "iqrm/mask.h"

namespace iqrm {
namespace {

double Quantile(const std::vector<float>& sorted, double q) {
  const double position = q * (sorted.size() - 1);
  const double fraction = position - std::floor(position);
  return (1 - fraction) * sorted[std::floor(position)] +
         fraction * sorted[std::ceil(position)];
}

}  // namespace

std::vector<uint8_t> PlainIqrm(const std::vector<float>& x, int64_t radius,
                               double threshold,
                               const std::vector<uint32_t>& ignored) {
  const int64_t n = x.size();
  std::vector<uint8_t> mask(n);
  for (const uint32_t i : ignored) mask[i] |= kIgnored;
  for (int64_t i = 0; i < n; ++i) {
    if (!std::isfinite(x[i])) mask[i] |= kUndefined;
  }

  std::set<std::pair<int64_t, int64_t>> votes;  // Voter, then channel.
  for (int64_t k = 1; k <= radius; k = std::max(k * 3 / 2, k + 1)) {
    for (const int64_t lag : {k, -k}) {
      std::vector<std::pair<int64_t, int64_t>> pairs;
      std::vector<float> d;
      for (int64_t i = 0; i < n; ++i) {
        const int64_t j = std::clamp<int64_t>(i - lag, 0, n - 1);
        if (mask[i] || mask[j]) continue;
        pairs.emplace_back(j, i);
        d.push_back(x[i] - x[j]);
      }
      if (d.empty()) continue;
      std::sort(d.begin(), d.end());
      const double median = Quantile(d, .5);
      const double sigma = (Quantile(d, .75) - Quantile(d, .25)) / 1.349;
      for (const auto& [j, i] : pairs) {
        if (x[i] - x[j] > median + threshold * sigma) votes.emplace(j, i);
      }
    }
  }

  std::vector<int> cast(n), received(n);
  for (const auto& [j, i] : votes) {
    ++cast[j];
    ++received[i];
  }
  for (const auto& [j, i] : votes) {
    if (cast[j] < received[i]) mask[i] |= kOutlier;
  }
  return mask;
}

}  // namespace iqrm
