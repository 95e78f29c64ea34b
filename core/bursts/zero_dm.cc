#include "core/bursts/zero_dm.h"

#include <algorithm>
#include <cfloat>
#include <cmath>
#include <cstring>

#include "core/base/simd_targets.h"
#include "core/samples/block_shape.h"
#include "core/samples/sample_access.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/bursts/zero_dm.cc"
#include "hwy/foreach_target.h"

#include "core/bursts/row_sums-inl.h"
#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace iqrm::HWY_NAMESPACE {
namespace {

using Channels = std::span<const uint32_t>;

// `sums` has a series for each sub-band, as long as the block.
template <typename Format>
void SumTimeMajor(const Block& block, std::span<const Channels> subbands,
                  std::span<const std::span<double>> sums, Range time) {
  const size_t row_bytes = BytesPerSpectrum(block);
  const Grid grid(block, sums[0].size());
  std::vector<RowSummer<Format>> summers(subbands.begin(), subbands.end());
  // The kernels read past a row, so the last rows are summed from a copy.
  std::vector<std::byte> copy(row_bytes + kRowSlack);
  for (size_t t = time.begin; t < time.end; ++t) {
    const size_t start = grid.At(t, 0) / 8;
    const std::byte* row = &block.data[start];
    if (start + copy.size() > block.data.size()) {
      row = static_cast<std::byte*>(std::memcpy(copy.data(), row, row_bytes));
    }
    for (size_t s = 0; s < sums.size(); ++s) sums[s][t] = summers[s].Sum(row);
  }
}

template <typename Format>
void SumChannelMajor(const Block& block, Channels channels,
                     std::span<double> sums) {
  constexpr size_t kPerByte = std::max(1, 8 / Format::kBits);
  using T = typename Format::Value;
  using Sum = std::conditional_t<
      std::is_integral_v<T>,
      std::conditional_t<sizeof(T) == 1 && !std::is_signed_v<T>, uint16_t,
                         int32_t>,
      double>;
  constexpr size_t kBatch = 256;  // As many channels as cannot overflow a Sum.
  const size_t words = sums.size() / kPerByte;
  const Grid grid(block, sums.size());
  std::vector<Sum> partial(sums.size());
  for (; !channels.empty();
       channels = channels.subspan(std::min(kBatch, channels.size()))) {
    for (const size_t channel :
         channels.first(std::min(kBatch, channels.size()))) {
      const std::byte* row = &block.data[grid.At(0, channel) / 8];
      HWY_UNROLL(8)
      for (size_t place = 0; place < kPerByte; ++place) {
        Sum* HWY_RESTRICT out = &partial[place * words];
        for (size_t w = 0; w < words; ++w) {
          const T word = SampleFormat<T>::Read(row, w);
          if constexpr (kPerByte == 1) {
            out[w] += word;
          } else {
            out[w] +=
                word >> place * Format::kBits & ((1 << Format::kBits) - 1);
          }
        }
      }
    }
    for (size_t t = 0; t < sums.size(); ++t) {
      sums[t] += std::exchange(partial[t % kPerByte * words + t / kPerByte], 0);
    }
  }
}

// For rows that do not start on a byte.
template <typename Format>
void SumSingly(const Block& block, Channels channels, std::span<double> sums) {
  const Grid grid(block, sums.size());
  for (size_t t = 0; t < sums.size(); ++t) {
    int64_t sum = 0;
    for (const size_t c : channels) {
      sum += Format::ReadAt(block.data.data(), grid.At(t, c));
    }
    sums[t] = sum;
  }
}

void SumSubbandsOnTarget(const Block& block, std::span<const Channels> subbands,
                         std::span<const std::span<double>> sums) {
  VisitFormat(block.sample_type, [&](auto format) HWY_ATTR {
    using Format = decltype(format);
    const bool time_major = block.layout == Layout::kTimeMajor;
    const bool aligned = Grid(block, sums[0].size()).row_bits % 8 == 0;
    if (aligned && time_major) {
      return ForStretches(sums[0].size(), block.channels, [&](Range time) {
        SumTimeMajor<Format>(block, subbands, sums, time);
      });
    }
    ParallelFor(sums.size(), [&](size_t s) {
      (aligned ? SumChannelMajor<Format>
               : SumSingly<Format>)(block, subbands[s], sums[s]);
    });
  });
}

}  // namespace
}  // namespace iqrm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace iqrm {

HWY_EXPORT(SumSubbandsOnTarget);

namespace {

// `sums` is the series of these channels.
void LeaveOutLosses(const Survey& survey, std::span<const uint32_t> channels,
                    std::span<double> sums) {
  if (survey.losses.empty()) return;
  const std::vector<size_t> lost = CountLost(survey, channels);
  const Grid grid(survey.block, sums.size());
  VisitFormat(survey.block.sample_type, [&](auto format) {
    for (size_t t = 0; t < sums.size(); ++t) {
      if (lost[t] == 0) continue;
      sums[t] = NAN;
      if (2 * lost[t] > channels.size()) continue;
      sums[t] = 0;
      for (const uint32_t c : channels) {
        const float sample =
            format.ReadAt(survey.block.data.data(), grid.At(t, c));
        sums[t] += survey.IsLost(c, sample) ? survey.means[c] : sample;
      }
    }
  });
}

}  // namespace

std::vector<float> SumZeroDm(const Survey& survey,
                             std::span<const uint32_t> kept,
                             size_t most_subbands) {
  const size_t count = std::min(most_subbands, kept.size()),
               samples = survey.samples;
  if (count == 0) return {};
  std::vector<double> sums(count * samples);
  std::vector<std::span<const uint32_t>> subbands(count);
  std::vector<std::span<double>> parts(count);
  for (size_t s = 0; s < count; ++s) {
    subbands[s] = {kept.begin() + s * kept.size() / count,
                   kept.begin() + (s + 1) * kept.size() / count};
    parts[s] = {&sums[s * samples], samples};
  }
  HWY_DYNAMIC_DISPATCH(SumSubbandsOnTarget)(survey.block, subbands, parts);
  std::vector<float> series(sums.size());
  ParallelFor(count, [&](size_t s) {
    LeaveOutLosses(survey, subbands[s], parts[s]);
    // A float could not hold a small spread on a large sum.
    const auto first = std::ranges::find_if(
        parts[s], [](double sum) { return std::isfinite(sum); });
    const double offset = first == parts[s].end() ? NAN : *first;
    std::ranges::transform(parts[s], &series[s * samples], [=](double sum) {
      return std::clamp<float>(sum - offset, -FLT_MAX, FLT_MAX);
    });
  });
  return series;
}

}  // namespace iqrm
#endif  // HWY_ONCE
