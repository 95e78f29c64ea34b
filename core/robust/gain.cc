#include "core/robust/gain.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <optional>

#include "core/robust/ranks.h"

namespace iqrm {
namespace {

constexpr size_t kSubbands = 16;
// A smaller cluster of low channels is a fault of theirs, and not the gain.
constexpr double kSmallestCluster = .03;

// A channel that was high this often in 8 blocks has no say in a tilt.
constexpr int kLastingRises = 6;

// c[0] + c[1] x + c[2] x², where x runs from -1 to 1 across the band.
using Parabola = std::array<double, 3>;

double At(const Parabola& c, double x) { return c[0] + x * (c[1] + x * c[2]); }

struct Knot {
  double x, y, count;
};

// By least squares. The knots have at least three different x.
Parabola FitParabola(std::span<const Knot> knots) {
  double m[3][4] = {};
  for (const Knot& knot : knots) {
    const double terms[] = {1, knot.x, knot.x * knot.x, knot.y};
    for (int r = 0; r < 3; ++r) {
      for (int c = 0; c < 4; ++c) m[r][c] += terms[r] * terms[c];
    }
  }
  for (int pivot = 0; pivot < 3; ++pivot) {
    for (int r = 0; r < 3; ++r) {
      const double factor = r == pivot ? 0 : m[r][pivot] / m[pivot][pivot];
      for (int c = 0; c < 4; ++c) m[r][c] -= factor * m[pivot][c];
    }
  }
  return {m[0][3] / m[0][0], m[1][3] / m[1][1], m[2][3] / m[2][2]};
}

// A tilt or a bow counts as gain when it explains every sub-band. Interference
// has edges, and does not.
std::optional<Parabola> FindTilt(std::span<const float> changes, float sigma) {
  const size_t n = changes.size(), subbands = std::min(kSubbands, n / 8);
  std::vector<Knot> knots;
  for (size_t s = 0; s < subbands; ++s) {
    const size_t begin = s * n / subbands, end = (s + 1) * n / subbands;
    uint32_t count = 0, places = 0;
    for (uint32_t i = 0; i < end - begin; ++i) {
      const bool has_value = !std::isnan(changes[begin + i]);
      count += has_value;
      places += has_value * (i * 64 / static_cast<float>(end - begin));
    }
    if (count < std::max<size_t>(4, (end - begin) / 8)) continue;
    knots.push_back(
        {2 * (begin + (places / 64. / count) * (end - begin)) / n - 1,
         Quantile(changes.subspan(begin, end - begin), .5), 1. * count});
  }
  if (knots.size() < 5) return std::nullopt;
  const Parabola fit = FitParabola(knots);
  double low = INFINITY, high = -INFINITY;
  for (const Knot& knot : knots) {
    low = std::min(low, At(fit, knot.x));
    high = std::max(high, At(fit, knot.x));
  }
  const auto is_explained = [&](const Knot& knot) {
    return std::abs(knot.y - At(fit, knot.x)) <=
           4 * sigma / std::sqrt(knot.count) + .03 * (high - low);
  };
  // The levels absorb a slight tilt by themselves.
  if (high - low < 2 * sigma ||
      !std::all_of(knots.begin(), knots.end(), is_explained)) {
    return std::nullopt;
  }
  return Parabola{-fit[2] / 3, fit[1], fit[2]};  // With a mean of 0.
}

struct Cluster {
  float centre;
  size_t members;
};

// In sigmas about a cluster's centre, with the mean of a Gaussian between them.
struct Window {
  float below, above, mean;
};
constexpr Window kEven = {2, 2, 0};
// Keeps clear of faint interference, which lies just above the clean channels.
constexpr Window kLow = {3, 1.5F, -.134F};

// Climbs from `centre` to the middle of the nearest cluster of values.
Cluster Climb(std::span<const float> values, std::span<const float> noises,
              float centre, float sigma, Window window) {
  // Whole numbers sum to the same in any order, so the loop takes vectors.
  constexpr float kSteps = 256;

  int32_t members = 0;
  for (int round = 0; round < 6; ++round) {
    int64_t sum = members = 0;
    for (size_t i = 0; i < values.size(); ++i) {
      const float z = (values[i] - centre) / noises[i];
      const bool inside = (z > -window.below) & (z < window.above);
      sum += static_cast<int32_t>((inside ? z : 0) * kSteps);
      members += inside;
    }
    if (members == 0) break;
    const float step = sum / kSteps / members - window.mean;
    centre += step * sigma;
    if (std::abs(step) < .1) break;
  }
  return {centre, static_cast<size_t>(members)};
}

}  // namespace

Gain EstimateGain(std::span<const float> changes, std::span<const float> noises,
                  std::span<const ChannelHistory> history) {
  const float sigma = Quantile(noises, .5);
  const size_t n = changes.size();
  Gain gain{std::vector<float>(n)};
  std::vector<float> all(n), trusted(n), lifted(n);
  for (size_t i = 0; i < n; ++i) {
    all[i] =
        std::popcount(history[i].rises) >= kLastingRises ? NAN : changes[i];
  }
  if (const std::optional<Parabola> tilt = FindTilt(all, sigma)) {
    for (size_t i = 0; i < n; ++i)
      gain.by_channel[i] = At(*tilt, 2. * i / n - 1);
  }
  size_t count = 0, trusted_count = 0;
  for (size_t i = 0; i < n; ++i) {
    all[i] = changes[i] - gain.by_channel[i];
    trusted[i] = history[i].rises & 1 ? NAN : all[i];
    // Keeps the noisiest channels from passing for the lowest cluster.
    lifted[i] = all[i] + noises[i];
    count += !std::isnan(all[i]);
    trusted_count += !std::isnan(trusted[i]);
  }

  // Interference only adds, so the lowest cluster is clean, however small. But
  // if channels that were clean have not moved, it is the low ones that
  // changed.
  const float start = Quantile(
      lifted,
      std::clamp(2. / std::max<size_t>(count, 1), kSmallestCluster, .5));
  const Cluster lowest = Climb(all, noises, start, sigma, kLow),
                steady = Climb(trusted, noises, 0, sigma, kEven);
  const bool stands =
      steady.members >= std::max<size_t>(3, trusted_count / 8) &&
      std::abs(steady.centre) < std::abs(lowest.centre) - sigma;
  gain.mean = stands ? steady.centre : lowest.centre;
  for (float& value : gain.by_channel) value += gain.mean;
  return gain;
}

}  // namespace iqrm
