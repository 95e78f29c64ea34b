// Power sums in double precision, about each channel's first sample.

#if defined(IQRM_CORE_STATISTICS_FLOAT_SUMS_INL_H_) == \
    defined(HWY_TARGET_TOGGLE)
#ifdef IQRM_CORE_STATISTICS_FLOAT_SUMS_INL_H_
#undef IQRM_CORE_STATISTICS_FLOAT_SUMS_INL_H_
#else
#define IQRM_CORE_STATISTICS_FLOAT_SUMS_INL_H_
#endif

#include <algorithm>
#include <cstring>
#include <type_traits>

#include "core/samples/sample_access.h"
#include "core/statistics/tiles-inl.h"

HWY_BEFORE_NAMESPACE();
namespace iqrm::HWY_NAMESPACE {

constexpr hn::ScalableTag<double> kF64;
using Doubles = hn::Vec<hn::ScalableTag<double>>;
constexpr size_t kDoubleLanes = hn::MaxLanes(kF64);

template <typename T>
HWY_INLINE Doubles LoadDoubles(const std::byte* data) {
#if HWY_TARGET == HWY_SCALAR
  return Set(kF64, SampleFormat<T>::Read(data, 0));
#else
  // Loaded as bytes, because samples need not be aligned to their own size.
  const hn::Rebind<T, decltype(kF64)> source;
  const hn::Repartition<uint8_t, decltype(source)> bytes;
  const auto samples =
      BitCast(source, LoadU(bytes, reinterpret_cast<const uint8_t*>(data)));
  if constexpr (std::is_same_v<T, float>) {
    return PromoteTo(kF64, samples);
  } else {
    const hn::Rebind<int32_t, decltype(kF64)> ints;
    return PromoteTo(kF64, PromoteTo(ints, samples));
  }
#endif
}

// The running sums of one vector of lanes. Zero bytes are an empty sum.
template <Needs kNeeds>
struct FloatSums {
  static constexpr int kLagged = 2;
  static constexpr int kY3 = kLagged + kNeeds.lagged;
  Doubles sums[kY3 + 2 * kNeeds.high_powers];

  HWY_INLINE FloatSums() {
    for (Doubles& sum : sums) sum = Zero(kF64);
  }

  HWY_INLINE void Add(Doubles y, Doubles previous) {
    sums[0] = hn::Add(sums[0], y);
    sums[1] = MulAdd(y, y, sums[1]);
    if constexpr (kNeeds.lagged) {
      sums[kLagged] = MulAdd(y, previous, sums[kLagged]);
    }
    if constexpr (kNeeds.high_powers) {
      const Doubles square = Mul(y, y);
      sums[kY3] = MulAdd(square, y, sums[kY3]);
      sums[kY3 + 1] = MulAdd(square, square, sums[kY3 + 1]);
    }
  }

  HWY_INLINE void Merge(const FloatSums& other) {
    for (size_t i = 0; i < std::size(sums); ++i) {
      sums[i] = hn::Add(sums[i], other.sums[i]);
    }
  }

  // `pick` gives one channel's share of a vector.
  template <typename Pick>
  HWY_INLINE PowerSums Read(Pick pick, double first, double last) const {
    PowerSums out{first, first, last, pick(sums[0]), pick(sums[1])};
    if constexpr (kNeeds.lagged) out.lagged = pick(sums[kLagged]);
    if constexpr (kNeeds.high_powers) {
      out.y3 = pick(sums[kY3]);
      out.y4 = pick(sums[kY3 + 1]);
    }
    return out;
  }
};

template <typename T, Needs kNeeds>
HWY_NOINLINE size_t SumFloatsTimeMajor(const Patch& patch, std::byte* scratch,
                                       PowerSums* out) {
  using Sums = FloatSums<kNeeds>;
  constexpr size_t kStep = kDoubleLanes * sizeof(T);
  const size_t width = hwy::RoundUpTo(patch.channels * sizeof(T), kStep);
  const size_t height = std::min(kFloatTileRows, ReadableRows(patch, width));
  const size_t rows =
      height == 0 ? 0 : ReadableRows(patch, width) / height * height;
  if (rows == 0) return 0;

  Sums* const sums = reinterpret_cast<Sums*>(scratch);
  std::memset(scratch, 0, width / kStep * sizeof(Sums));
  const Tiling<kNeeds, kFloatTileRows> tiling(patch, rows);
  for (size_t i = 0; i < tiling.count(); ++i) {
    const std::byte* tile = tiling.Tile(i);
    for (size_t column = 0; column < width; column += kStep) {
      const Doubles pivot = LoadDoubles<T>(patch.data + column);
      const auto load = [&](const std::byte* row) HWY_ATTR {
        return Sub(LoadDoubles<T>(row + column), pivot);
      };
      Sums running = sums[column / kStep];
      Doubles previous = Zero(kF64);
      HWY_UNROLL(8)
      for (size_t r = 0; r < kFloatTileRows; ++r) {
        if (r == height) break;
        tiling.PrefetchLater(tile + column, r);
        if (r % tiling.kDepth == 0) previous = load(tiling.Before(tile, r));
        const Doubles y = load(tiling.Row(tile, r));
        running.Add(y, previous);
        previous = y;
      }
      sums[column / kStep] = running;
    }
  }

  const std::byte* last_row = patch.data + (rows - 1) * patch.row_bytes;
  for (size_t channel = 0; channel < patch.channels; ++channel) {
    const auto pick = [channel](const Doubles& lanes) HWY_ATTR {
      return SampleFormat<double>::Read(
          reinterpret_cast<const std::byte*>(&lanes), channel % kDoubleLanes);
    };
    out[channel] = sums[channel / kDoubleLanes].Read(
        pick, SampleFormat<T>::Read(patch.data, channel),
        SampleFormat<T>::Read(last_row, channel));
  }
  return rows;
}

template <typename T, Needs kNeeds>
HWY_NOINLINE size_t SumFloatsChannelMajor(const Patch& patch, PowerSums* out) {
  // Two sets of sums, so that an addition need not wait for the one before.
  constexpr size_t kStep = kDoubleLanes * sizeof(T);
  const size_t bytes = patch.samples * sizeof(T) / (2 * kStep) * (2 * kStep);
  const size_t samples = bytes / sizeof(T);
  if (samples == 0) return 0;

  for (size_t channel = 0; channel < patch.channels; ++channel) {
    const std::byte* row = patch.data + channel * patch.row_bytes;
    const double first = SampleFormat<T>::Read(row, 0);
    const Doubles pivot = Set(kF64, first);
    const auto load = [&](const std::byte* data)
                          HWY_ATTR { return Sub(LoadDoubles<T>(data), pivot); };
    // Stands for the vector that starts a sample before the row.
    std::byte lead_in[sizeof(T) + kStep];
    std::memcpy(lead_in, row, sizeof(T));
    std::memcpy(lead_in + sizeof(T), row, kStep);

    FloatSums<kNeeds> even, odd;
    const std::byte* before = lead_in;
    for (size_t at = 0; at < bytes; at += 2 * kStep) {
      Prefetch(row, at + kPrefetchBytes);
      even.Add(load(row + at), load(before));
      odd.Add(load(row + at + kStep), load(row + at + kStep - sizeof(T)));
      before = row + at + 2 * kStep - sizeof(T);
    }
    even.Merge(odd);
    const auto pick = [](const Doubles& lanes)
                          HWY_ATTR { return GetLane(SumOfLanes(kF64, lanes)); };
    out[channel] =
        even.Read(pick, first, SampleFormat<T>::Read(row, samples - 1));
  }
  return samples;
}

}  // namespace iqrm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif  // IQRM_CORE_STATISTICS_FLOAT_SUMS_INL_H_
