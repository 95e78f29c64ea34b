#include "core/samples/blanks.h"

#include <bit>
#include <cmath>
#include <cstdint>
#include <cstring>

#include "core/samples/block_shape.h"
#include "core/samples/sample_access.h"

namespace iqrm {
namespace {

// The processor does not foresee strides as long as a row.
constexpr size_t kRowsAhead = 48;

// A spectrum of zeros needs this many channels to stand out, and more with few
// bits.
bool CanTellZeros(const Block& block) {
  return block.channels >= 8 && BitsPerSpectrum(block) >= 32;
}

template <typename Format>
class Scanner {
 public:
  Scanner(const Block& block, size_t samples)
      : block_(block),
        grid_(block, samples),
        samples_(samples),
        zeros_(CanTellZeros(block)) {}

  void Spectra(std::vector<Range>& blank) const {
    if (zeros_ || kFloat) {
      IsTimeMajor() ? BlankRows(blank) : BlankColumns(blank);
    }
  }

  // Looks at one spectrum in kShortestGap, and at those between only where
  // the blank sub-bands change.
  void Subbands(Range time, std::vector<std::vector<Range>>& gaps) const {
    thread_local std::vector<Range> now, next;
    const auto record = [&](Range during) {
      for (const Range& subband : now) {
        for (size_t c = subband.begin; c < subband.end; ++c) {
          Append(during, gaps[c]);
        }
      }
    };
    SubbandsAt(time.begin, now);
    for (size_t t = time.begin; t + 1 < time.end; now.swap(next)) {
      const Range window{t, std::min(t + kShortestGap, time.end - 1)};
      SubbandsAt(t = window.end, next);
      const auto stays = [&](Range band) { return AreBlank(band, window); };
      if (now == next && std::all_of(now.begin(), now.end(), stays)) {
        record(window);
        continue;
      }
      for (size_t inside = window.begin; inside < window.end; ++inside) {
        SubbandsAt(inside, now);
        record({inside, inside + 1});
      }
    }
    record({time.end - 1, time.end});
  }

 private:
  static constexpr size_t kBits = Format::kBits;
  static constexpr bool kFloat = kBits == 32;
  // As many samples as fit a word, wherever in a byte they start.
  static constexpr size_t kPerWord = (kBits < 8 ? 56
                                      : kFloat  ? 32
                                                : 64) /
                                     kBits;

  bool IsTimeMajor() const { return block_.layout == Layout::kTimeMajor; }

  // A prefetch never faults, so `bit` may be past the block's end.
  void Prefetch(size_t bit) const {
    const uintptr_t data = reinterpret_cast<uintptr_t>(block_.data.data());
    // NOLINTNEXTLINE(performance-no-int-to-ptr)
    __builtin_prefetch(reinterpret_cast<const void*>(data + bit / 8), 0, 2);
  }

  // Whether the 39 bits from `bit` on show at a glance that some are not blank.
  bool ShowsSample(size_t bit) const {
    if constexpr (kFloat) return !IsBlank(bit);
    return SampleFormat<uint32_t>::Read(&block_.data[(bit + 7) / 8], 0) != 0;
  }

  bool IsBlank(size_t bit) const {
    const auto sample = Format::ReadAt(block_.data.data(), bit);
    if constexpr (kFloat) return std::isnan(sample) || (zeros_ && sample == 0);
    return sample == 0;
  }

  // From 1 to kPerWord consecutive samples, each of which is 0 where blank.
  uint64_t Word(size_t bit, size_t count) const {
    if constexpr (kFloat) return !IsBlank(bit);
    uint64_t word = 0;
    const size_t left = block_.data.size() - bit / 8;
    if (left >= sizeof(word)) {
      std::memcpy(&word, &block_.data[bit / 8], sizeof(word));
    } else {
      std::memcpy(&word, &block_.data[bit / 8], left);
    }
    return word >> bit % 8 & UINT64_MAX >> (64 - count * kBits);
  }

  bool AreBlank(size_t bit, size_t count) const {
    for (size_t i = 0; i < count; i += kPerWord) {
      if (Word(bit + i * kBits, std::min(kPerWord, count - i))) return false;
    }
    return true;
  }

  bool AreBlank(Range channels, Range time) const {
    const Range rows = IsTimeMajor() ? time : channels;
    const size_t length = (IsTimeMajor() ? channels : time).size();
    size_t bit = grid_.At(time.begin, channels.begin);
    for (size_t row = 0; row < rows.size(); ++row, bit += grid_.row_bits) {
      Prefetch(bit + kRowsAhead * grid_.row_bits);
      if (!AreBlank(bit, length)) return false;
    }
    return true;
  }

  // Both start in the middle of the band, because its edges are often zeroed.

  void BlankRows(std::vector<Range>& blank) const {
    const size_t half = block_.channels / 2, row_bits = grid_.row_bits;
    const bool is_wide = half * kBits >= 40;
    size_t middle = grid_.At(0, half);
    for (size_t t = 0; t < samples_; ++t, middle += row_bits) {
      Prefetch(middle + kRowsAhead * row_bits);
      if (is_wide && ShowsSample(middle)) [[likely]] {
        continue;
      }
      if (AreBlank(middle, block_.channels - half) &&
          AreBlank(grid_.At(t, 0), half)) {
        Append({t, t + 1}, blank);
      }
    }
  }

  void BlankColumns(std::vector<Range>& blank) const {
    // The lowest bit of each sample in a word.
    constexpr uint64_t kLowest = UINT64_MAX / ((uint64_t{1} << kBits) - 1);
    for (size_t t = 0; t < samples_; t += kPerWord) {
      const size_t count = std::min(kPerWord, samples_ - t);
      uint64_t open = kLowest & UINT64_MAX >> (64 - count * kBits);
      for (size_t i = 0, c = block_.channels / 2; open && i < block_.channels;
           ++i, c = c + 1 < block_.channels ? c + 1 : 0) {
        uint64_t word = Word(grid_.At(t, c), count);
        for (size_t shift = 1; shift < kBits; shift *= 2) word |= word >> shift;
        open &= ~word;
      }
      for (; open; open &= open - 1) {
        const size_t at = t + std::countr_zero(open) / kBits;
        Append({at, at + 1}, blank);
      }
    }
  }

  void SubbandsAt(size_t t, std::vector<Range>& subbands) const {
    subbands.clear();
    const size_t channels = block_.channels, step = NarrowestSubband(channels);
    const auto is_blank = [&](size_t c) { return IsBlank(grid_.At(t, c)); };
    for (size_t c = step - 1; c < channels; c += step) {
      Prefetch(grid_.At(t + 4 * kShortestGap, c));
      if (!is_blank(c)) [[likely]] {
        continue;
      }
      Range run{c, c + 1};
      while (run.begin > 0 && is_blank(run.begin - 1)) --run.begin;
      while (run.end < channels && is_blank(run.end)) ++run.end;
      if (run.size() >= step) subbands.push_back(run);
      c = run.end;
    }
  }

  const Block block_;
  const Grid grid_;
  const size_t samples_;
  const bool zeros_;
};

}  // namespace

void FindBlankSpectra(const Block& block, size_t samples,
                      std::vector<Range>& blank) {
  blank.clear();
  VisitFormat(block.sample_type, [&](auto format) {
    Scanner<decltype(format)>(block, samples).Spectra(blank);
  });
}

bool FindBlankSubbands(const Block& block, size_t samples, Range time,
                       std::vector<std::vector<Range>>& gaps) {
  gaps.resize(block.channels);
  for (std::vector<Range>& own : gaps) own.clear();
  VisitFormat(block.sample_type, [&](auto format) {
    // With fewer bits, that is how interference looks while it is off.
    if constexpr (decltype(format)::kBits >= 4) {
      Scanner<decltype(format)>(block, samples).Subbands(time, gaps);
    }
  });
  bool any = false;
  for (std::vector<Range>& own : gaps) {
    if (own.empty()) continue;
    std::erase_if(own, [&](Range gap) {
      return gap.size() < kShortestGap && gap.begin > time.begin &&
             gap.end < time.end;
    });
    any |= !own.empty();
  }
  return any;
}

}  // namespace iqrm
