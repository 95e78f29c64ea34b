#include "iqrm/mask.h"

#include <algorithm>

#include "core/outliers.h"
#include "core/status_macros.h"

namespace iqrm {
namespace {

MaskResult MaskSpectra(const MaskRequest& request,
                       std::span<const Spectrum> spectra) {
  const size_t channels = spectra.front().values.size();
  const MaskOptions& options = request.options;
  const uint32_t radius =
      options.radius.value_or(std::max<size_t>(channels / 10, 2));
  const double threshold = options.threshold.value_or(kDefaultThreshold);

  MaskResult result{.beam = request.beam,
                    .sequence = request.sequence,
                    .mask = std::vector<uint8_t>(channels),
                    .applied = {radius, threshold, options.ignored_channels}};
  for (const uint32_t channel : options.ignored_channels) {
    result.mask[channel] = kIgnored;
  }
  for (const Spectrum& spectrum : spectra) {
    MarkOutliers(spectrum.values, radius, threshold, kIgnored, result.mask);
    if (spectrum.statistic) {
      result.applied.statistics.push_back(*spectrum.statistic);
    }
  }
  return result;
}

}  // namespace

uint32_t MaskResult::masked_count() const {
  uint32_t count = 0;
  for (const uint8_t reasons : mask) count += reasons != 0;
  return count;
}

double MaskResult::masked_fraction() const {
  return mask.empty() ? 0 : static_cast<double>(masked_count()) / mask.size();
}

std::vector<uint32_t> MaskResult::masked_channels() const {
  std::vector<uint32_t> channels;
  for (uint32_t channel = 0; channel < mask.size(); ++channel) {
    if (mask[channel] != 0) channels.push_back(channel);
  }
  return channels;
}

absl::StatusOr<MaskResult> ComputeMask(const MaskRequest& request,
                                       const Limits& limits) {
  IQRM_RETURN_IF_ERROR(ValidateRequest(request, limits));
  if (!request.block) return MaskSpectra(request, request.spectra);
  IQRM_ASSIGN_OR_RETURN(
      const std::vector<Spectrum> spectra,
      ComputeStatistics(*request.block, request.options.statistics));
  return MaskSpectra(request, spectra);
}

}  // namespace iqrm
