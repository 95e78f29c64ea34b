// Overwrites masked channels, for a search that cannot skip them.

#ifndef IQRM_REPLACE_H_
#define IQRM_REPLACE_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "iqrm/block.h"
#include "iqrm/mask.h"

namespace iqrm {

enum class Replacement {
  // The mean of the medians of the unmasked channels.
  kMedian,
  // ReplaceOptions::value. One far from the level of the data leaves a step
  // wherever the mask changes.
  kConstant,
  // Gaussian noise about the kMedian level, with the mean variance of the
  // unmasked channels. Unlike a constant, it keeps the search's noise as loud
  // as it was, which costs a little S/N.
  kNoise,
  // Each channel's own mean, as it was when last unmasked. A changing mask then
  // leaves no steps, however uneven the bandpass. Only a Cleaner remembers it.
  // It adds the last block's noise to a discarded one, or a search would take
  // the noise around that block for fainter than it is.
  kLevel,
};

struct ReplaceOptions {
  Replacement policy = Replacement::kMedian;
  double value = 0;
  // The same seed gives the same noise, so vary it from block to block.
  uint64_t seed = 0;
};

// As Block, but its samples can be changed.
struct MutableBlock {
  uint32_t channels = 0;
  SampleType sample_type = SampleType::kUint8;
  Layout layout = Layout::kTimeMajor;
  std::span<std::byte> data = {};

  // NOLINTNEXTLINE(google-explicit-constructor): as from span to const span.
  operator Block() const { return {channels, sample_type, layout, data}; }
};

// The level that kMedian would fill in, before rounding. Thread-safe.
absl::StatusOr<double> MedianLevel(const Block& block,
                                   std::span<const uint8_t> mask);

// Replaces every channel whose byte in `mask` is not 0, rounded and clipped to
// the sample type, and changes no other bit. When all channels are masked, the
// level and variance come from all of them; when none is finite, they are 0.
// Thread-safe.
absl::Status ReplaceMasked(const MutableBlock& block,
                           std::span<const uint8_t> mask,
                           const ReplaceOptions& options = {});

// Cleans the blocks of one beam, in order. Not thread-safe.
class Cleaner {
 public:
  // As ReplaceMasked, and also replaces the result's masked samples in every
  // channel.
  absl::Status Clean(const MutableBlock& block, const MaskResult& result,
                     const ReplaceOptions& options = {Replacement::kLevel});

 private:
  // By channel, for kLevel.
  std::vector<double> levels_;
  std::vector<float> deviations_;
};

}  // namespace iqrm

#endif  // IQRM_REPLACE_H_
