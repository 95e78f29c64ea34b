#include "core/filters/ripple.h"

#include <algorithm>
#include <limits>
#include <numeric>
#include <type_traits>

#include "core/base/simd_targets.h"
#include "core/samples/block_shape.h"
#include "core/samples/sample_access.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/filters/ripple.cc"
#include "hwy/foreach_target.h"

#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace iqrm::HWY_NAMESPACE {
namespace {

// How the point at which a sample rounds up moves on, in turns of 2^32. Steps
// of the golden ratio spread it evenly over any run of channels. It also creeps
// with time, so that each channel keeps its level.
constexpr uint32_t kChannelTurn = 0x9E3779B9, kSampleTurn = 1 << 22;

// Both layouts add in one order, so that they give the same sums.
template <typename Format>
void CovaryRows(const Block& block, std::span<const float> means,
                std::span<const float> series, float* HWY_RESTRICT sums) {
  const std::byte* const data = block.data.data();
  const size_t samples = series.size(), channels = means.size();
  const Grid grid(block, samples);
  if (block.layout == Layout::kTimeMajor) {
    std::vector<float> lanes(kMaxFloatLanes * channels);
    for (size_t t = 0; t < samples; ++t) {
      const size_t row = grid.At(t, 0);
      float* HWY_RESTRICT const lane = &lanes[t % kMaxFloatLanes * channels];
      for (size_t c = 0; c < channels; ++c) {
        lane[c] += (Format::ReadAt(data, row, c) - means[c]) * series[t];
      }
    }
    for (size_t k = 0; k < kMaxFloatLanes; ++k) {
      for (size_t c = 0; c < channels; ++c) sums[c] += lanes[k * channels + c];
    }
    return;
  }
  for (size_t c = 0; c < channels; ++c) {
    const size_t row = grid.At(0, c);
    float lanes[kMaxFloatLanes] = {};
    for (size_t t = 0; t < samples; t += kMaxFloatLanes) {
      for (size_t k = 0; k < std::min(kMaxFloatLanes, samples - t); ++k) {
        lanes[k] +=
            (Format::ReadAt(data, row, t + k) - means[c]) * series[t + k];
      }
    }
    sums[c] = std::accumulate(lanes, lanes + kMaxFloatLanes, 0.F);
  }
}

// Subtracts `scale` × `shape` from the samples that start at bit `first`.
template <typename Format>
void SubtractRun(std::byte* HWY_RESTRICT data, size_t first,
                 std::span<const float> shape, float scale, uint32_t phase,
                 uint32_t turn) {
  using T = typename Format::Value;
  for (size_t i = 0; i < shape.size(); ++i, phase += turn) {
    const T sample = Format::ReadAt(data, first, i);
    if constexpr (std::is_floating_point_v<T>) {
      Format::WriteAt(data, first, i, sample - scale * shape[i]);
    } else {
      constexpr int kLowest =
          std::is_signed_v<T> ? -(1 << (Format::kBits - 1)) : 0;
      constexpr int kHighest = kLowest + (1 << Format::kBits) - 1;
      // In 4096ths of a count.
      const int wanted = std::clamp(scale * shape[i], -65536.F, 65536.F) * 4096;
      const int counts = (wanted + static_cast<int>(phase >> 20)) >> 12;
      Format::WriteAt(data, first, i,
                      std::clamp(sample - counts, kLowest, kHighest));
    }
  }
}

template <typename Format>
void SubtractRows(const MutableBlock& block, std::span<const Ripple> ripples,
                  Range channels, Range time) {
  std::byte* const data = block.data.data();
  const size_t samples = ripples[0].series.size();
  const Grid grid(block, samples);
  if (block.layout == Layout::kChannelMajor) {
    for (const auto& [first, amplitudes, series] : ripples) {
      const size_t end = std::min(channels.end, first + amplitudes.size());
      for (size_t c = std::max(channels.begin, first); c < end; ++c) {
        SubtractRun<Format>(data, grid.At(0, c), series, amplitudes[c - first],
                            c * kChannelTurn, kSampleTurn);
      }
    }
    return;
  }
  // One long run takes far less time than a short one for each ripple.
  std::vector<float> spectrum(block.channels);
  for (size_t t = time.begin; t < time.end; ++t) {
    for (const auto& [first, amplitudes, series] : ripples) {
      const float now = series[t];
      for (size_t i = 0; i < amplitudes.size(); ++i) {
        spectrum[first + i] = amplitudes[i] * now;
      }
    }
    SubtractRun<Format>(data, grid.At(t, 0), spectrum, 1, t * kSampleTurn,
                        kChannelTurn);
  }
}

std::vector<float> CovaryOnTarget(const Block& block,
                                  std::span<const float> means,
                                  std::span<const float> series) {
  std::vector<float> sums(means.size());
  VisitFormat(block.sample_type, [&](auto format) HWY_ATTR {
    CovaryRows<decltype(format)>(block, means, series, sums.data());
  });
  return sums;
}

void SubtractOnTarget(const MutableBlock& block,
                      std::span<const Ripple> ripples, Range channels,
                      Range time) {
  VisitFormat(block.sample_type, [&](auto format) HWY_ATTR {
    SubtractRows<decltype(format)>(block, ripples, channels, time);
  });
}

}  // namespace
}  // namespace iqrm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace iqrm {

HWY_EXPORT(CovaryOnTarget);
HWY_EXPORT(SubtractOnTarget);

std::vector<float> Covary(const Block& block, std::span<const float> means,
                          std::span<const float> series) {
  return HWY_DYNAMIC_DISPATCH(CovaryOnTarget)(block, means, series);
}

void Subtract(const MutableBlock& block, std::span<const Ripple> ripples) {
  const size_t samples = ripples[0].series.size();
  ForRows(block, samples, samples * block.channels,
          [&](Range channels, Range time) {
            HWY_DYNAMIC_DISPATCH(SubtractOnTarget)
            (block, ripples, channels, time);
          });
}

}  // namespace iqrm
#endif  // HWY_ONCE
