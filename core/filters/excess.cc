// A Wiener filter, on each time scale of each principal component.

#include "core/filters/excess.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numeric>
#include <span>
#include <utility>

#include "core/base/crew.h"
#include "core/ranks/ranks.h"

namespace iqrm {
namespace {

// A scale ripples when its sigma exceeds the noise's by this share, over the
// root of how many times it fits into the series. Noise alone strays by about
// 1, and by up to 4 along an axis that was picked for being loud. The rest is
// for wide pulses, which on the longest scales look just like ripple.
constexpr double kSignificance = 7;
// Ripple is taken to end at this many sigmas. What goes beyond may be a pulse.
constexpr float kMostSigmas = 3;

void AddScaled(std::span<const float> values, float scale, Series& sum) {
  if (scale == 0) return;
  for (size_t t = 0; t < sum.size(); ++t) sum[t] += scale * values[t];
}

// How a series changes over the time in which ripple does a search most harm.
// The series itself would show little but its slowest drift.
Series Changes(const Series& series) {
  constexpr size_t kSummed = 8, kLag = 128;
  Series changes;
  for (size_t t = 0; t + kLag + kSummed <= series.size(); t += kSummed) {
    const float *const now = &series[t], *const later = now + kLag;
    changes.push_back(std::accumulate(later, later + kSummed, 0.F) -
                      std::accumulate(now, now + kSummed, 0.F));
  }
  return changes;
}

// Jacobi's method: turns pairs of rows until all are orthogonal, and returns
// the rotation that did it. It needs only their products with each other.
std::vector<Series> PrincipalAxes(const std::vector<Series>& rows) {
  constexpr int kSweeps = 5;
  const size_t n = rows.size();
  std::vector<Series> axes(n, Series(n));
  std::vector products(n, std::vector<double>(n));
  for (size_t i = 0; i < n; ++i) {
    axes[i][i] = 1;
    for (size_t j = 0; j <= i; ++j) {
      products[i][j] = products[j][i] = Dot(rows[i], rows[j]);
    }
  }
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    for (size_t i = 0; i < n; ++i) {
      for (size_t j = 0; j < i; ++j) {
        const double angle =
            std::atan2(2 * products[i][j], products[i][i] - products[j][j]) / 2;
        const float cos = std::cos(angle), sin = std::sin(angle);
        const auto turn = [=](auto& a, auto& b) {
          const auto turned = cos * a + sin * b;
          b = cos * b - sin * a;
          a = turned;
        };
        for (size_t k = 0; k < n; ++k) {
          turn(axes[i][k], axes[j][k]);
          turn(products[i][k], products[j][k]);
        }
        for (std::vector<double>& row : products) turn(row[i], row[j]);
      }
    }
  }
  return axes;
}

// Weighs each sample 1 : 2 : 1 with those `reach` away. The ends are mirrored.
Series Smoothed(const Series& series, size_t reach) {
  Series padded(series.rend() - reach, series.rend());
  padded.insert(padded.end(), series.begin(), series.end());
  padded.insert(padded.end(), series.rbegin(), series.rbegin() + reach);
  Series smooth(series.size());
  for (size_t t = 0; t < smooth.size(); ++t) {
    smooth[t] = (padded[t] + padded[t + 2 * reach]) / 4 + series[t] / 2;
  }
  return smooth;
}

// Takes the parts of one series, from the shortest scale to the longest, and
// adds up the ripple in them.
class RippleSum {
 public:
  explicit RippleSum(size_t samples) : sum_(samples) {}

  // `noise` is the variance that `part` would have with no ripple: the sum of
  // the squares of the weights that made it.
  void Add(const Series& part, size_t scale, double noise) {
    const size_t step = (scale + 3) / 4;
    Series sizes(part.size() / step);
    for (size_t i = 0; i < sizes.size(); ++i) {
      sizes[i] = std::abs(part[i * step]);
    }
    const double least =
        std::sqrt(noise) *
        (1 + kSignificance * std::sqrt(1. * scale / part.size()));
    // The lesser of two estimates: the mean square is the steadier, and the
    // median is deaf to pulses.
    float sigma = std::sqrt(
        std::transform_reduce(sizes.begin(), sizes.end(), sizes.begin(), 0.) /
        sizes.size());
    if (sigma <= least && leak_ == 0) return;
    sigma = std::min(sigma, Quantile(sizes, .5) / kMedianDeviate);
    // Ripple seldom weakens on longer scales, where it is harder to prove.
    const float own = std::max(0., 1 - noise / sigma / sigma);
    share_ = sigma > least ? own : std::min(own, share_);

    const float most = kMostSigmas * sigma, share = share_;
    const float leak = kMostSigmas * leak_, fade = leak / (3 * scale);
    const int last = sum_.size() - 1;
    for (int t = 0; t <= last; ++t) {
      const float ripple = share * std::clamp(part[t], -most, most);
      const float room = std::max(0.F, leak - fade * std::min(t, last - t));
      sum_[t] += std::clamp(part[t], ripple - room, ripple + room);
    }
    leak_ = std::max(leak_, share * sigma) / 2;
  }

  const Series& sum() const { return sum_; }

 private:
  Series sum_;
  float share_ = 0;  // Of the last part, that was ripple.
  // Mirroring leaks a ripple into the ends of longer scales, half as strongly
  // with each. It would pass for a pulse there, and stay as a seam.
  float leak_ = 0;
};

// Splits a series into octaves, by the "à trous" wavelet transform.
Series ExcessOf(Series series) {
  RippleSum ripple(series.size());
  size_t scale = 1;
  for (; 4 * scale <= series.size(); scale *= 2) {
    Series smooth = Smoothed(series, scale);
    AddScaled(smooth, -1, series);
    ripple.Add(series, scale, (4 + 5. / scale / scale) / 24 / scale);
    series = std::move(smooth);
  }
  ripple.Add(series, scale, (2 + 1. / scale / scale) / 3 / scale);
  return ripple.sum();
}

}  // namespace

std::vector<Series> Excess(const std::vector<Series>& subbands) {
  const size_t samples = subbands[0].size();
  std::vector<Series> changes(subbands.size());
  std::transform(subbands.begin(), subbands.end(), changes.begin(), Changes);
  const std::vector<Series> axes = PrincipalAxes(changes);
  std::vector<Series> along(axes.size()), excesses(subbands.size());
  ParallelFor(axes.size(), [&](size_t a) {
    Series component(samples);
    for (size_t s = 0; s < subbands.size(); ++s) {
      AddScaled(subbands[s], axes[a][s], component);
    }
    along[a] = ExcessOf(std::move(component));
  });
  ParallelFor(subbands.size(), [&](size_t s) {
    excesses[s].resize(samples);
    for (size_t a = 0; a < axes.size(); ++a) {
      AddScaled(along[a], axes[a][s], excesses[s]);
    }
  });
  return excesses;
}

}  // namespace iqrm
