// Finds medians without sorting: each lane of a vector is a channel, and a
// median is built from its top bit down by counting the samples below a guess.

#include "core/cleaning/medians.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <type_traits>

#include "core/base/crew.h"
#include "core/base/simd_targets.h"
#include "core/samples/block_shape.h"
#include "core/samples/sample_access.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/cleaning/medians.cc"
#include "hwy/foreach_target.h"

#include "core/statistics/tiles-inl.h"
#include "hwy/aligned_allocator.h"
#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace iqrm::HWY_NAMESPACE {
namespace {

// Maps samples to signed integers of the same order, and back: AVX2 compares
// only signed lanes.
template <typename Format>
struct Keys {
  using Value = typename Format::Value;
  using Key = hwy::SignedFromSize<sizeof(Value)>;
  static constexpr Key kLowest = hwy::LimitsMin<Key>();

  // Its own inverse.
  static Key Flip(Key bits) {
    if constexpr (std::is_same_v<Value, float>) {
      return bits < 0 ? bits ^ ~kLowest : bits;
    }
    return std::is_signed_v<Value> ? bits : bits ^ kLowest;
  }
  static Key Of(Value value) { return Flip(std::bit_cast<Key>(value)); }
  static double ValueOf(Key key) { return std::bit_cast<Value>(Flip(key)); }
};

// A strip is a cache line of channels. Copied out, all its passes hit the
// cache.
template <typename Key>
constexpr size_t kStripChannels = kMaxVectorBytes / sizeof(Key);

template <typename Format, typename Key>
void CopyStrip(const Block& block, size_t samples, size_t first, size_t count,
               Key* HWY_RESTRICT strip) {
  constexpr size_t kWidth = kStripChannels<Key>;
  const std::byte* HWY_RESTRICT data = block.data.data();
  const auto key = [data](size_t bit, size_t index) {
    return Keys<Format>::Of(Format::ReadAt(data, bit, index));
  };
  const Grid grid(block, samples);
  if (block.layout == Layout::kChannelMajor) {
    for (size_t c = 0; c < count; ++c) {
      for (size_t t = 0; t < samples; ++t) {
        strip[t * kWidth + c] = key(grid.At(0, first + c), t);
      }
    }
    return;
  }
  for (size_t t = 0; t < samples; ++t, strip += kWidth) {
    const size_t row = grid.At(t, first);
    // The processor does not foresee strides this long.
    Prefetch(data, grid.At(t + 32, first) / 8);
    if (count == kWidth) {  // A fixed count lets the compiler vectorise.
      for (size_t c = 0; c < kWidth; ++c) strip[c] = key(row, c);
    } else {
      for (size_t c = 0; c < count; ++c) strip[c] = key(row, c);
    }
  }
}

// Makes lost samples the lowest and the highest in turn, so that they cancel.
template <typename Format, typename Key>
void CancelLosses(std::span<const Loss> losses, Range channels, Key* strip) {
  constexpr size_t kWidth = kStripChannels<Key>;
  const Key ends[] = {Keys<Format>::Of(Format::Nearest(-INFINITY)),
                      Keys<Format>::Of(Format::Nearest(INFINITY))};
  size_t turns[kWidth] = {};
  for (const auto& [band, time] : losses) {
    const size_t end = std::min(band.end, channels.end);
    for (size_t c = std::max(band.begin, channels.begin); c < end; ++c) {
      const size_t lane = c - channels.begin;
      for (size_t t = time.begin; t < time.end; ++t) {
        strip[t * kWidth + lane] = ends[turns[lane]++ % 2];
      }
    }
  }
}

// Counts each channel's keys that are below its `limits`.
template <typename Key>
void CountBelow(const Key* strip, size_t samples, const Key* limits,
                uint64_t* HWY_RESTRICT counts) {
  constexpr hn::ScalableTag<Key> d;
  constexpr size_t kWidth = kStripChannels<Key>, kLanes = hn::MaxLanes(d);
  constexpr size_t kVectors = kWidth / kLanes;
  constexpr size_t kBatch = 252;  // A byte can count this far.
  std::fill_n(counts, kWidth, 0);
  for (size_t begin = 0; begin < samples; begin += kBatch) {
    hn::Vec<decltype(d)> below[kVectors];
    for (auto& v : below) v = Zero(d);
    const size_t end = std::min(samples, begin + kBatch);
    HWY_UNROLL(4)
    for (size_t t = begin; t < end; ++t) {
      HWY_UNROLL(4)
      for (size_t v = 0; v < kVectors; ++v) {
        const auto is_below = Lt(Load(d, strip + t * kWidth + v * kLanes),
                                 LoadU(d, limits + v * kLanes));
        below[v] = Sub(below[v], VecFromMask(d, is_below));
      }
    }
    Key lanes[kWidth];
    for (size_t v = 0; v < kVectors; ++v) {
      StoreU(below[v], d, lanes + v * kLanes);
    }
    for (size_t c = 0; c < kWidth; ++c) {
      counts[c] += static_cast<uint8_t>(lanes[c]);
    }
  }
}

// Finds each channel's largest key that is below its `limits`.
template <typename Key>
void LargestBelow(const Key* strip, size_t samples, const Key* limits,
                  Key* largest) {
  constexpr hn::ScalableTag<Key> d;
  for (size_t c = 0; c < kStripChannels<Key>; c += Lanes(d)) {
    const auto limit = LoadU(d, limits + c);
    const auto lowest = Set(d, hwy::LimitsMin<Key>());
    auto best = lowest;
    for (size_t t = 0; t < samples; ++t) {
      const auto keys = Load(d, strip + t * kStripChannels<Key> + c);
      best = Max(best, IfThenElse(Lt(keys, limit), keys, lowest));
    }
    StoreU(best, d, largest + c);
  }
}

template <typename Format>
void MediansOf(const Survey& survey, Range channels,
               std::span<double> medians) {
  const Block& block = survey.block;
  const size_t samples = survey.samples;
  using K = Keys<Format>;
  using Key = typename K::Key;
  constexpr size_t kWidth = kStripChannels<Key>;
  const auto strip = hwy::AllocateAligned<Key>(samples * kWidth);
  if (!strip) throw std::bad_alloc();
  std::fill_n(strip.get(), samples * kWidth, 0);

  for (size_t first = channels.begin; first < channels.end; first += kWidth) {
    const size_t count = std::min(kWidth, channels.end - first);
    CopyStrip<Format>(block, samples, first, count, strip.get());
    CancelLosses<Format>(survey.losses, {first, first + count}, strip.get());

    // The upper middle sample is the largest key with at most half below it.
    Key upper[kWidth], guess[kWidth], lower[kWidth] = {};
    uint64_t below_upper[kWidth] = {}, below_guess[kWidth];
    std::fill_n(upper, kWidth, K::kLowest);
    for (int bit = Format::kBits - 1; bit >= 0; --bit) {
      for (size_t c = 0; c < kWidth; ++c) guess[c] = upper[c] ^ (1u << bit);
      CountBelow(strip.get(), samples, guess, below_guess);
      for (size_t c = 0; c < kWidth; ++c) {
        if (below_guess[c] > samples / 2) continue;
        upper[c] = guess[c];
        below_upper[c] = below_guess[c];
      }
    }
    // With few bits, the two middle samples are nearly always equal.
    const auto is_split = [samples](uint64_t below) {
      return 2 * below == samples;
    };
    if (std::any_of(below_upper, below_upper + count, is_split)) {
      LargestBelow(strip.get(), samples, upper, lower);
    }
    for (size_t c = 0; c < count; ++c) {
      const Key other = is_split(below_upper[c]) ? lower[c] : upper[c];
      medians[first + c] = (K::ValueOf(upper[c]) + K::ValueOf(other)) / 2;
    }
  }
}

void ChannelMediansOnTarget(const Survey& survey, Range channels,
                            std::span<double> medians) {
  VisitFormat(survey.block.sample_type, [&](auto format) {
    MediansOf<decltype(format)>(survey, channels, medians);
  });
}

}  // namespace
}  // namespace iqrm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace iqrm {

HWY_EXPORT(ChannelMediansOnTarget);

std::vector<double> ChannelMedians(const Survey& survey) {
  std::vector<double> medians(survey.block.channels);
  ForStretches(medians.size(), survey.samples, [&](Range channels) {
    HWY_DYNAMIC_DISPATCH(ChannelMediansOnTarget)(survey, channels, medians);
  });
  return medians;
}

}  // namespace iqrm
#endif  // HWY_ONCE
