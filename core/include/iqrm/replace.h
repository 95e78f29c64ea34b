// Overwrites masked channels, for a search that cannot skip them.

#ifndef IQRM_REPLACE_H_
#define IQRM_REPLACE_H_

#include "iqrm/compatibility.h"

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "iqrm/block.h"
#include "iqrm/mask.h"

namespace iqrm {

enum class Replacement {
  // The mean of the medians of the unmasked channels that are not constant.
  kMedian,
  // ReplaceOptions::value. One far from the level of the data leaves a step
  // wherever the mask changes.
  kConstant,
  // Gaussian noise about the kMedian level, with the mean variance of the
  // unmasked channels. Unlike a constant, it keeps the search's noise as loud
  // as it was, which costs a little S/N.
  kNoise,
  // Each channel's own mean, as it was when last unmasked. A changing mask then
  // leaves no steps, however uneven the bandpass. A Beam or a Cleaner remembers
  // it.
  // It adds the last block's noise to a discarded one, or a search would take
  // the noise around that block for fainter than it is.
  kLevel,
};

// Removes what no mask can: interference that many channels share. A filter
// changes the unmasked samples, and keeps their type and level.
enum class Filter {
  kNone,
  // Removes the ripple of each sub-band, where and as far as it exceeds the
  // noise. Clean noise is left as it was.
  kAuto,
  // Removes each channel's share of the mean of all channels (Eatough and
  // others, 2009), and with it much of a pulse of low DM.
  kZeroDm,
};

// The command line's names, such as "level" and "zero-dm". Other values have an
// empty one.
std::string_view ReplacementName(Replacement replacement);
std::string_view FilterName(Filter filter);
absl::StatusOr<Replacement> ParseReplacement(std::string_view name);
absl::StatusOr<Filter> ParseFilter(std::string_view name);

struct ReplaceOptions {
  Replacement policy = Replacement::kMedian;
  double value = 0;
  // The same seed gives the same noise, so vary it from block to block.
  uint64_t seed = 0;
  // Only a Beam or a Cleaner leaves no seam between blocks.
  Filter filter = Filter::kNone;

  static constexpr auto BoundFields() {
    using T = ReplaceOptions;
    return std::tuple(&T::policy, &T::value, &T::seed);
  }
};

// As Block, but its samples can be changed.
struct MutableBlock {
  uint32_t channels = 0;
  SampleType sample_type = SampleType::kUint8;
  Layout layout = Layout::kTimeMajor;
  std::span<std::byte> data = {};
  size_t row_stride = 0;  // Padding is never changed.

  // NOLINTNEXTLINE(google-explicit-constructor): as from span to const span.
  operator Block() const {
    return {channels, sample_type, layout, data, row_stride};
  }

  static constexpr auto BoundFields() {
    using T = MutableBlock;
    return std::tuple(&T::channels, &T::sample_type, &T::layout, &T::data);
  }
};

// The level that kMedian would fill in, before rounding. Thread-safe.
absl::StatusOr<double> MedianLevel(const Block& block,
                                   std::span<const uint8_t> mask);

// Replaces every channel whose byte in `mask` is not 0, rounded and clipped to
// the sample type, and without a filter changes no other bit. When all channels
// are masked, the level and variance come from all of them; when none is
// finite, they are 0. Thread-safe.
absl::Status ReplaceMasked(const MutableBlock& block,
                           std::span<const uint8_t> mask,
                           const ReplaceOptions& options = {});

// What cleaning keeps of the blocks before. Not for callers.
struct FilterMemory {
  std::vector<float> levels;                 // By channel.
  std::vector<std::vector<float>> subbands;  // Their latest samples.
};
struct StepMemory {
  std::vector<double> levels;  // By channel, as the latest block was left.
  std::vector<uint8_t> mask;
  // Sums of squares of the band's steps: from what was filled in, from the
  // other channels, and as radiometer noise would have them.
  double filled = 0, own = 0, noise = 0;
  size_t count = 0;
};
struct CleanerMemory {
  std::vector<double> levels;     // By channel; NaN until it has one.
  std::vector<float> deviations;  // Of the latest block with unmasked channels.
  FilterMemory filter;
  StepMemory steps;
};

// Cleans the blocks of one pointing, in order. A Beam, of iqrm/beam.h, also
// masks them, varies the seed and follows a new pointing. Not thread-safe.
class Cleaner {
 public:
  // As ReplaceMasked, and also replaces the result's masked samples in every
  // channel. Lost samples, and any that are not finite, take their channel's
  // own level, or the value of kConstant.
  absl::Status Clean(const MutableBlock& block, const MaskResult& result,
                     const ReplaceOptions& options = {Replacement::kLevel});

  // What the filter took from the last block: its root mean square, over that
  // of the unmasked channels about their means. 0 means that nothing changed.
  double removed() const { return removed_; }

 private:
  double removed_ = 0;
  CleanerMemory memory_;
};

}  // namespace iqrm

#endif  // IQRM_REPLACE_H_
