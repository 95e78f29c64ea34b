#include "iqrm/mask.h"

#include <algorithm>

#include "core/base/mask_bytes.h"
#include "core/base/names.h"
#include "core/base/status_macros.h"
#include "core/outliers/outliers.h"
#include "core/request/steps.h"

namespace iqrm {

MaskResult BeginResult(const MaskRequest& request) {
  const size_t channels = CountChannels(request);
  const MaskOptions& options = request.options;
  MaskResult result{
      .beam = request.beam,
      .sequence = request.sequence,
      .mask = std::vector<uint8_t>(channels),
      .applied = {.radius = options.radius.value_or(
                      std::max<size_t>(channels / 10, 2)),
                  .threshold = options.threshold.value_or(kDefaultThreshold),
                  .ignored_channels = options.ignored_channels,
                  .method = options.method,
                  .keep_pulses = options.keep_pulses},
      .lost_samples = request.lost_samples,
      .lost_spectra = request.lost_spectra};
  for (const uint32_t channel : options.ignored_channels) {
    result.mask[channel] = kIgnored;
  }
  for (const Spectrum& spectrum : request.spectra) {
    if (spectrum.statistic) {
      result.applied.statistics.push_back(*spectrum.statistic);
    }
  }
  return result;
}

double MaskChannels(const MaskRequest& request, MaskResult& result) {
  if (Remembers(request.options)) return MaskAgainstMemory(request, result);
  for (const Spectrum& spectrum : request.spectra) {
    MarkOutliers(spectrum.values, *result.applied.radius,
                 *result.applied.threshold, kIgnored, result.mask);
  }
  return 0;
}

MaskResult MaskMeasured(const MaskRequest& request, const Survey& survey) {
  MaskResult result = BeginResult(request);
  const double to_explain = MaskChannels(request, result);
  if (IsPlain(request.options)) return result;
  const double explained = MaskBursts(request, survey, result);
  FoundPulses found = PulsesBehind(request, survey, to_explain, result);
  for (const uint32_t c : found.channels) result.mask[c] &= ~kOutlier;
  result.kept_pulses = std::move(found.pulses);
  if (Remembers(request.options)) {
    DiscardIfRuined(found.channels.empty() ? to_explain - explained : 0,
                    result);
  }
  return result;
}

absl::StatusOr<MaskResult> MaskValid(MaskRequest& request,
                                     const Limits& limits) {
  if (!request.block) return MaskMeasured(request, {});
  IQRM_ASSIGN_OR_RETURN(const Survey survey, MeasureBlock(request, limits));
  return MaskMeasured(request, survey);
}

absl::StatusOr<MaskResult> ComputeMask(const MaskRequest& request,
                                       const Limits& limits) {
  IQRM_RETURN_IF_ERROR(ValidateRequest(request, limits));
  if (!request.block) return MaskMeasured(request, {});
  MaskRequest measured = request;
  return MaskValid(measured, limits);
}

uint32_t MaskResult::masked_count() const { return CountMasked(mask); }

double MaskResult::masked_fraction() const {
  return mask.empty() ? 0 : static_cast<double>(masked_count()) / mask.size();
}

std::vector<uint32_t> MaskResult::masked_channels() const {
  return ListMasked(mask);
}

uint64_t MaskResult::masked_sample_count() const {
  uint64_t count = 0;
  for (const auto& [first, last] : masked_samples) count += last - first + 1;
  return count;
}

std::string_view MethodName(Method method) {
  return NameAt(method, {"", "iqrm", "robust"});
}

absl::StatusOr<Method> ParseMethod(std::string_view name) {
  return ParseName("method", name, Method::kIqrm, MethodName);
}

}  // namespace iqrm
