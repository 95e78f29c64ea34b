// Exact power sums of integer samples of up to 16 bits.
//
// Everything rests on one instruction, which multiplies 16-bit lanes and adds
// neighbouring products into 32-bit lanes. The kernels arrange for both
// neighbours to be samples of the same channel.

#if defined(IQRM_CORE_STATISTICS_INTEGER_SUMS_INL_H_) == \
    defined(HWY_TARGET_TOGGLE)
#ifdef IQRM_CORE_STATISTICS_INTEGER_SUMS_INL_H_
#undef IQRM_CORE_STATISTICS_INTEGER_SUMS_INL_H_
#else
#define IQRM_CORE_STATISTICS_INTEGER_SUMS_INL_H_
#endif

#include <cstring>
#include <type_traits>

#include "core/samples/sample_access.h"
#include "core/statistics/tiles-inl.h"

#if HWY_TARGET != HWY_SCALAR
HWY_BEFORE_NAMESPACE();
namespace iqrm::HWY_NAMESPACE {

constexpr hn::ScalableTag<uint8_t> kU8;
constexpr hn::ScalableTag<uint16_t> kU16;
constexpr hn::ScalableTag<int16_t> kI16;
constexpr hn::ScalableTag<uint64_t> kU64;
constexpr hn::ScalableTag<int32_t> kI32;
using Words = hn::Vec<hn::ScalableTag<uint16_t>>;
using Shorts = hn::Vec<hn::ScalableTag<int16_t>>;
using Ints = hn::Vec<hn::ScalableTag<int32_t>>;
constexpr size_t kVectorBytes = hn::MaxLanes(kU8);
constexpr size_t kIntLanes = hn::MaxLanes(kI32);

HWY_INLINE Ints SumOfPairProducts(Shorts a, Shorts b) {
  Ints second = Zero(kI32);
  const Ints first = ReorderWidenMulAccumulate(kI32, a, b, Zero(kI32), second);
  return RearrangeToOddPlusEven(first, second);
}

// Reads samples as 16-bit words, each of kPerWord samples, and separates them.
// Takes `is_signed` at run time, so that one kernel serves both signs.
template <int kBits, Needs kNeeds>
class WordReader {
 public:
  static constexpr int kPerWord = 16 / kBits;

  // Flipping the sign bit makes bytes unsigned and words signed.
  explicit WordReader(bool is_signed)
      : flip_(kBits == 16 ? (is_signed ? 0 : 0x8000)
                          : (is_signed ? 0x8080 : 0)),
        pivot_(kBits == 16 ? flip_ : kCentre - (is_signed ? 128 : 0)) {}

  // What Extract subtracts from each sample.
  int pivot() const { return pivot_; }

  HWY_INLINE Words Load(const std::byte* data) const {
    const Words words =
        BitCast(kU16, LoadU(kU8, reinterpret_cast<const uint8_t*>(data)));
    return kBits < 8 ? words : Xor(words, Set(kU16, flip_));
  }

  // The sample at `place` of each word.
  HWY_INLINE static Shorts Extract(Words words, int place) {
    if (place > 0) words = ShiftRightSame(words, place * kBits);
    if (place < kPerWord - 1) words = And(words, Set(kU16, (1 << kBits) - 1));
    return Sub(BitCast(kI16, words), Set(kI16, kCentre));
  }

  // The same value as Extract gives, for one sample.
  int ReadOne(const std::byte* row, size_t index) const {
    using Value = std::conditional_t<kBits == 16, uint16_t, uint8_t>;
    const Value raw = SampleFormat<Value, kBits>::Read(row, index);
    return static_cast<int16_t>(static_cast<Value>(raw ^ flip_)) - kCentre;
  }

 private:
  // The square of a byte fits a signed lane only once the byte is centred.
  static constexpr int kCentre = kBits == 8 && kNeeds.high_powers ? 128 : 0;

  uint16_t flip_;
  int pivot_;
};

// A sum of terms that would overflow 32 bits. `low` wraps, and `high` sums the
// terms' top halves, which is enough to tell how often it did.
struct WideSum {
  Ints low, high;

  HWY_INLINE WideSum() : low(Zero(kI32)), high(Zero(kI32)) {}
  HWY_INLINE void Add(Ints term) {
    low = hn::Add(low, term);
    high = hn::Add(high, hn::ShiftRight<16>(term));
  }
  template <typename Pick>
  HWY_INLINE double Total(Pick pick) const {
    const int64_t top = int64_t{pick(high)} * 65536;
    return top + static_cast<uint32_t>(pick(low) - top);
  }
};

struct NarrowSum {
  Ints sum;

  HWY_INLINE NarrowSum() : sum(Zero(kI32)) {}
  HWY_INLINE void Add(Ints term) { sum = hn::Add(sum, term); }
  template <typename Pick>
  HWY_INLINE double Total(Pick pick) const {
    return pick(sum);
  }
};

// A sum of products of words. Two products of -32768 reach 2^31, one more than
// a lane holds, so each term is stored less one.
struct WordProductSum {
  WideSum sum;

  HWY_INLINE WordProductSum() : sum() {}
  HWY_INLINE void Add(Ints term) { sum.Add(Sub(term, Set(kI32, 1))); }
};

template <int kTag>
struct NoSum {};

// The running sums of one vector of lanes. Zero bytes are an empty sum.
template <int kBits, Needs kNeeds>
struct IntegerSums {
  using Product = std::conditional_t<kBits == 16, WordProductSum, NarrowSum>;
  using High = std::conditional_t<kBits == 8, WideSum, NarrowSum>;
  template <bool kWanted, typename Sum, int kTag>
  using If = std::conditional_t<kWanted, Sum, NoSum<kTag>>;

  NarrowSum y1;
  Product y2;
  [[no_unique_address]] If<kNeeds.lagged, Product, 0> lagged;
  [[no_unique_address]] If<kNeeds.high_powers, High, 1> y3;
  [[no_unique_address]] If<kNeeds.high_powers, High, 2> y4;

  // Written out, because on Arm an implicit constructor cannot use vectors.
  HWY_INLINE IntegerSums() : y1(), y2() {}

  HWY_INLINE void Add(Shorts y, Shorts previous) {
    y1.Add(SumOfPairProducts(y, Set(kI16, 1)));
    y2.Add(SumOfPairProducts(y, y));
    if constexpr (kNeeds.lagged) lagged.Add(SumOfPairProducts(y, previous));
    if constexpr (kNeeds.high_powers) {
      const Shorts square = Mul(y, y);
      y3.Add(SumOfPairProducts(square, y));
      y4.Add(SumOfPairProducts(square, square));
    }
  }

  // `pick` gives one channel's share of a vector. The first sample has no
  // predecessor; the kernels use itself, and that product is taken off here.
  template <typename Pick>
  HWY_INLINE PowerSums Read(Pick pick, size_t samples, double pivot,
                            double first, double last) const {
    const auto products = [&](const Product& product) HWY_ATTR {
      if constexpr (kBits == 16) {
        return product.sum.Total(pick) + .5 * samples;
      } else {
        return product.Total(pick);
      }
    };
    PowerSums sums{pivot, pivot + first, pivot + last, y1.Total(pick),
                   products(y2)};
    if constexpr (kNeeds.lagged) sums.lagged = products(lagged) - first * first;
    if constexpr (kNeeds.high_powers) {
      sums.y3 = y3.Total(pick);
      sums.y4 = y4.Total(pick);
    }
    return sums;
  }
};

// Adds one tile to `sums`, which has an entry for each place in a word and half
// of a vector. Row r shares its lanes with row r + 8.
template <int kBits, Needs kNeeds>
HWY_INLINE void AddIntegerTile(const WordReader<kBits, kNeeds>& reader,
                               const Tiling<kNeeds, kIntegerTileRows>& tiling,
                               const std::byte* tile, size_t column,
                               IntegerSums<kBits, kNeeds>* HWY_RESTRICT sums) {
  constexpr size_t kPairs = kIntegerTileRows / 2;
  // The registers hold the sums of two places. More take further rounds.
  constexpr int kPerWord = 16 / kBits, kAtOnce = 2 * std::min(kPerWord, 2);
  for (int place = 0; place < kPerWord; place += 2, sums += kAtOnce) {
    const auto load = [&](const std::byte* first, const std::byte* second,
                          Shorts* y) HWY_ATTR {
      Words a = reader.Load(first + column), b = reader.Load(second + column);
      if constexpr (kPerWord > 2) {
        a = ShiftRightSame(a, place * kBits);
        b = ShiftRightSame(b, place * kBits);
      }
      const Words halves[] = {InterleaveLower(kU16, a, b),
                              InterleaveUpper(kU16, a, b)};
      HWY_UNROLL(4)
      for (int i = 0; i < kAtOnce; ++i) {
        y[i] = reader.Extract(halves[i % 2], i / 2);
      }
    };
    // Not filled by a loop, which would keep them out of the registers.
    IntegerSums<kBits, kNeeds> running[] = {sums[0], sums[1], sums[kAtOnce - 2],
                                            sums[kAtOnce - 1]};
    Shorts y[kAtOnce], previous[kAtOnce];

    HWY_UNROLL(8)
    for (size_t r = 0; r < kPairs; ++r) {
      if (place == 0) {
        tiling.PrefetchLater(tile + column, r);
        tiling.PrefetchLater(tile + column, r + kPairs);
      }
      if (r % tiling.kDepth == 0) {
        load(tiling.Before(tile, r), tiling.Before(tile, r + kPairs), previous);
      }
      load(tiling.Row(tile, r), tiling.Row(tile, r + kPairs), y);
      HWY_UNROLL(4)
      for (int i = 0; i < kAtOnce; ++i) {
        running[i].Add(y[i], previous[i]);
        previous[i] = y[i];
      }
    }
    HWY_UNROLL(4)
    for (int i = 0; i < kAtOnce; ++i) sums[i] = running[i];
  }
}

template <int kBits, Needs kNeeds>
HWY_NOINLINE size_t SumIntegersTimeMajor(const Patch& patch, bool is_signed,
                                         std::byte* scratch, PowerSums* out) {
  using Sums = IntegerSums<kBits, kNeeds>;
  constexpr size_t kPerWord = 16 / kBits;
  const WordReader<kBits, kNeeds> reader(is_signed);
  const size_t width =
      hwy::RoundUpTo(patch.channels * kBits, 8 * kVectorBytes) / 8;
  const size_t rows =
      ReadableRows(patch, width) / kIntegerTileRows * kIntegerTileRows;
  if (rows == 0) return 0;

  const auto column_sums = [&](size_t column) {
    return reinterpret_cast<Sums*>(scratch) +
           column / kVectorBytes * 2 * kPerWord;
  };
  std::memset(scratch, 0, (column_sums(width) - column_sums(0)) * sizeof(Sums));
  const Tiling<kNeeds, kIntegerTileRows> tiling(patch, rows);
  for (size_t i = 0; i < tiling.count(); ++i) {
    for (size_t column = 0; column < width; column += kVectorBytes) {
      AddIntegerTile(reader, tiling, tiling.Tile(i), column,
                     column_sums(column));
    }
  }

  const std::byte* last_row = patch.data + (rows - 1) * patch.row_bytes;
  for (size_t channel = 0; channel < patch.channels; ++channel) {
    // Interleaving sends four words of every eight to each half.
    const size_t word = channel / kPerWord;
    const size_t half = word / 4 % 2;
    const size_t lane = (word / 8 * 4 + word % 4) % kIntLanes;
    const auto pick = [lane](const Ints& lanes) HWY_ATTR {
      return SampleFormat<int32_t>::Read(
          reinterpret_cast<const std::byte*>(&lanes), lane);
    };
    out[channel] = column_sums(2 * word)[channel % kPerWord * 2 + half].Read(
        pick, rows, reader.pivot(), reader.ReadOne(patch.data, channel),
        reader.ReadOne(last_row, channel));
  }
  return rows;
}

template <int kBits, Needs kNeeds>
HWY_NOINLINE size_t SumIntegersChannelMajor(const Patch& patch, bool is_signed,
                                            PowerSums* out) {
  constexpr int kPerWord = 16 / kBits;
  const WordReader<kBits, kNeeds> reader(is_signed);
  const size_t bytes = patch.samples * kBits / 8 / kVectorBytes * kVectorBytes;
  const size_t samples = bytes * 8 / kBits;
  if (samples == 0) return 0;

  for (size_t channel = 0; channel < patch.channels; ++channel) {
    const std::byte* row = patch.data + channel * patch.row_bytes;
    // Stands for the vector that starts a word before the row.
    std::byte lead_in[kVectorBytes];
    const uint16_t word = SampleFormat<uint16_t>::Read(row, 0) << (16 - kBits);
    std::memcpy(lead_in, &word, 2);
    std::memcpy(lead_in + 2, row, kVectorBytes - 2);

    IntegerSums<kBits, kNeeds> sums;
    const std::byte* word_before = lead_in;
    HWY_UNROLL(2)
    for (size_t at = 0; at < bytes; at += kVectorBytes) {
      Prefetch(row, at + kPrefetchBytes);
      const Words words = reader.Load(row + at);
      Shorts previous = reader.Extract(reader.Load(word_before), kPerWord - 1);
      HWY_UNROLL(16)
      for (int place = 0; place < kPerWord; ++place) {
        const Shorts y = reader.Extract(words, place);
        sums.Add(y, previous);
        previous = y;
      }
      word_before = row + at + kVectorBytes - 2;
    }
    // In 64 bits, because the low part of a WideSum would overflow an int.
    const auto pick = [](const Ints& lanes) HWY_ATTR {
      const auto pairs = BitCast(kU64, lanes);
      const auto both =
          Add(And(pairs, Set(kU64, UINT32_MAX)), hn::ShiftRight<32>(pairs));
      return static_cast<int32_t>(GetLane(SumOfLanes(kU64, both)));
    };
    out[channel] =
        sums.Read(pick, samples, reader.pivot(), reader.ReadOne(row, 0),
                  reader.ReadOne(row, samples - 1));
  }
  return samples;
}

}  // namespace iqrm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();
#endif  // HWY_TARGET != HWY_SCALAR

#endif  // IQRM_CORE_STATISTICS_INTEGER_SUMS_INL_H_
