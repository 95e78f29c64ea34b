// The operator's defaults, which fill in what a request leaves open.

#include <fnmatch.h>

#include <algorithm>
#include <cmath>

#include "core/base/beam_name.h"
#include "core/base/frequency_range.h"
#include "core/base/mask_bytes.h"
#include "core/base/status_macros.h"
#include "core/request/steps.h"

namespace iqrm {
namespace {

void MarkRange(const FrequencyRange& range, const Band& band,
               std::vector<uint8_t>& marks) {
  const auto position = [&](double mhz) {
    return (mhz - band.first_channel_mhz) / band.channel_width_mhz;
  };
  const double a = position(range.low_mhz), b = position(range.high_mhz);
  const double end = std::min<double>(std::max(a, b) + 1, marks.size());
  for (double c = std::max(0., std::floor(std::min(a, b))); c < end; ++c) {
    marks[c] |= Overlaps(range.low_mhz, range.high_mhz,
                         band.first_channel_mhz + c * band.channel_width_mhz,
                         band.channel_width_mhz);
  }
}

bool Matches(const PolicyRule& rule, const std::string& beam) {
  return fnmatch(rule.beams.c_str(), BeamOrDefault(beam).c_str(), 0) == 0;
}

}  // namespace

absl::Status ApplyPolicy(const Policy& policy, MaskRequest& request) {
  MaskOptions& options = request.options;
  std::vector<uint8_t> ignored;
  for (auto rule = policy.rbegin(); rule != policy.rend(); ++rule) {
    if (!Matches(*rule, request.beam)) continue;
    if (!options.radius) options.radius = rule->radius;
    if (!options.threshold) options.threshold = rule->threshold;
    if (!options.method) options.method = rule->method;
    if (!options.time_threshold) options.time_threshold = rule->time_threshold;
    if (!options.keep_pulses) options.keep_pulses = rule->keep_pulses;
    if (!request.band || rule->ignored.empty()) continue;
    ignored.resize(CountChannels(request));
    for (const FrequencyRange& range : rule->ignored) {
      MarkRange(range, *request.band, ignored);
    }
  }
  if (!ignored.empty()) {
    for (const uint32_t c : options.ignored_channels) ignored[c] = 1;
    options.ignored_channels = ListMasked(ignored);
  }
  return ValidateSettings(options);
}

absl::StatusOr<MaskResult> MaskUnder(const Policy& policy,
                                     MaskRequest request) {
  IQRM_RETURN_IF_ERROR(ApplyPolicy(policy, request));
  return MaskValid(request, kNoLimits);
}

MaskOptions Chosen(const Policy& policy, const MaskRequest& request) {
  MaskOptions chosen{.method = request.options.method,
                     .keep_pulses = request.options.keep_pulses};
  for (auto rule = policy.rbegin(); rule != policy.rend(); ++rule) {
    if (!(rule->method || rule->keep_pulses) || !Matches(*rule, request.beam)) {
      continue;
    }
    if (!chosen.method) chosen.method = rule->method;
    if (!chosen.keep_pulses) chosen.keep_pulses = rule->keep_pulses;
  }
  return chosen;
}

}  // namespace iqrm
