// What the service's own parts need of core beyond its public headers: the
// policy, and the steps of ComputeMask for a request that is known to be valid.

#ifndef IQRM_CORE_REQUEST_INTERNAL_H_
#define IQRM_CORE_REQUEST_INTERNAL_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/statistics/survey.h"
#include "iqrm/mask.h"

namespace iqrm {

struct FrequencyRange {
  double low_mhz, high_mhz;

  bool operator==(const FrequencyRange&) const = default;
};

struct PolicyRule {
  std::string beams = "*";  // A shell pattern.
  std::optional<uint32_t> radius;
  std::optional<double> threshold;
  std::vector<FrequencyRange> ignored;
  std::optional<Method> method;
  std::optional<double> time_threshold;
  std::optional<bool> keep_pulses;

  bool operator==(const PolicyRule&) const = default;
};

// Every rule that matches a beam applies. Ignored ranges add up, and any other
// setting replaces an earlier one.
using Policy = std::vector<PolicyRule>;

// Fills in what a valid request leaves open. Ranges need its band. Fails for a
// setting that this release does not know.
absl::Status ApplyPolicy(const Policy& policy, MaskRequest& request);

// The `method` and `keep_pulses` that ApplyPolicy would leave, but quickly.
MaskOptions Chosen(const Policy& policy, const MaskRequest& request);

// Whether the method judges a block by the beam's past, and so needs its blocks
// in order, and gives verdicts beyond the channel mask.
bool Remembers(const MaskOptions& options);
bool MasksInTime(const MaskOptions& options);
inline bool KeepsPulses(const MaskOptions& options) {
  return options.keep_pulses.value_or(Remembers(options));
}
// Whether the spectra are all that the mask needs of a block.
inline bool IsPlain(const MaskOptions& options) {
  return !Remembers(options) && !KeepsPulses(options);
}
inline bool NeedsSamples(const MaskOptions& options) {
  return MasksInTime(options) || KeepsPulses(options);
}
// Options that mask only what is spoiled beyond doubt.
MaskOptions BeyondDoubt(MaskOptions options);

// ComputeMask, for a valid request. Its block is replaced by its measurements.
absl::StatusOr<MaskResult> MaskValid(MaskRequest& request,
                                     const Limits& limits);

// ApplyPolicy and then MaskValid: what a server would answer.
absl::StatusOr<MaskResult> MaskUnder(const Policy& policy, MaskRequest request);

// Does the node's share of a valid request, as the policy will have it: a block
// becomes spectra, and `zero_dm` becomes `bursts`. The options stay as they
// are.
absl::Status ReduceValid(const Policy& policy, MaskRequest& request);

// The pulses that `keep_pulses` would have kept. The survey has its samples.
// The `skipped` channels are taken for interference, unseen.
std::vector<KeptPulse> FindMaskedPulses(const Survey& survey,
                                        const std::optional<Band>& band,
                                        const MaskResult& result,
                                        std::span<const uint32_t> skipped);

// Whether the request has a field that only ReduceBlock or ReduceValid fills
// in.
bool HasReduction(const MaskRequest& request);

// MaskValid, for a block that arrives in pieces.
class PiecewiseMask {
 public:
  // What it holds for each channel, kept samples aside.
  static size_t BytesPerChannel();

  // `request` is valid, and has its policy applied. Its data is not read.
  absl::Status Start(const MaskRequest& request, const Limits& limits);

  // Whether Add keeps its pieces: bursts and pulses can only be sought once the
  // channel mask is known. Otherwise memory does not grow with the block.
  bool keeps_samples() const { return NeedsSamples(options_); }
  // Stops keeping them, unless the request has asked for what needs them.
  bool TryDropSamples();

  // Pieces are cut as for StatisticAccumulator::Add.
  absl::Status Add(std::span<const std::byte> piece);

  // Either of these ends the block. Reduce puts the spectra in its place, and
  // with `in_full` all else that any method needs of its sums.
  absl::Status Reduce(MaskRequest& request, bool in_full);
  // Takes the request that Start was given.
  absl::StatusOr<MaskResult> Finish(MaskRequest& request);

 private:
  Block shape_;
  MaskOptions options_;
  Limits limits_;
  Surveyor surveyor_;
  // Time-major pieces are joined at once: they can end inside a spectrum.
  std::vector<std::vector<std::byte>> kept_;
};

}  // namespace iqrm

#endif  // IQRM_CORE_REQUEST_INTERNAL_H_
