// The steps from a valid request to its result, in their order.

#ifndef IQRM_CORE_REQUEST_STEPS_H_
#define IQRM_CORE_REQUEST_STEPS_H_

#include <vector>

#include "core/pulses/pulses.h"
#include "core/request/internal.h"

namespace iqrm {

// Checks the options that a policy can set.
absl::Status ValidateSettings(const MaskOptions& options);

// Replaces the block by its spectra and what goes with them. The survey is
// empty unless a later step needs it.
absl::StatusOr<Survey> MeasureBlock(MaskRequest& request, const Limits& limits);

// All the steps below. `survey` has the samples, where they are at hand.
MaskResult MaskMeasured(const MaskRequest& request, const Survey& survey);

// The options in force, and a mask of the ignored channels alone.
MaskResult BeginResult(const MaskRequest& request);

// Masks channels by either method. Returns the share of a channel's variance
// that bursts or pulses must explain, or else the block is ruined.
double MaskChannels(const MaskRequest& request, MaskResult& result);

// The pulses behind that mask, as the samples show or else as the request
// tells.
FoundPulses PulsesBehind(const MaskRequest& request, const Survey& survey,
                         double to_explain, const MaskResult& result);

// The rest are the robust method's. docs/robust.md describes it.

inline double TimeThreshold(const MaskOptions& options) {
  return options.time_threshold.value_or(kDefaultTimeThreshold);
}

// MaskChannels for this method. It also renews the memory.
double MaskAgainstMemory(const MaskRequest& request, MaskResult& result);

// The series of the channels that `result` keeps. Empty where it has no use.
std::vector<float> ZeroDmFor(const MaskResult& result, const Survey& survey);

// Masks the bursts that the samples show, or else that the request tells of.
// Returns the share that they add to a channel's variance.
double MaskBursts(const MaskRequest& request, const Survey& survey,
                  MaskResult& result);

void DiscardIfRuined(double unexplained_variance, MaskResult& result);

}  // namespace iqrm

#endif  // IQRM_CORE_REQUEST_STEPS_H_
