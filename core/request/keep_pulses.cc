// Which pulses a request keeps, wherever they are sought.

#include <cmath>

#include "core/base/mask_bytes.h"
#include "core/outliers/outliers.h"
#include "core/request/steps.h"

namespace iqrm {
namespace {

// A node of revision 1 names no pulses, and tells of every channel along a
// sweep. One that stands far above the rest of those is spoiled too.
std::vector<uint32_t> WithoutSpoiled(std::span<const uint32_t> channels,
                                     const MaskRequest& request,
                                     const MaskResult& result) {
  std::vector<uint8_t> among(result.mask.size(), kIgnored);
  for (const uint32_t channel : channels) among[channel] = 0;
  for (const Spectrum& spectrum : request.spectra) {
    MarkOutliers(spectrum.values, *result.applied.radius,
                 *BeyondDoubt(result.applied).threshold, kIgnored, among);
  }
  return ListKept(among);
}

}  // namespace

FoundPulses PulsesBehind(const MaskRequest& request, const Survey& survey,
                         double to_explain, const MaskResult& result) {
  // No pulse makes up for a block that is mostly lost.
  if (!KeepsPulses(request.options) || std::isinf(to_explain)) return {};
  if (survey.has_samples()) {
    return FindPulses(survey, result.mask, request.band, to_explain > 0);
  }
  if (!request.bursts || request.bursts->pulse_channels.empty()) return {};
  const Bursts& told = *request.bursts;
  if (!told.pulses.empty()) return {told.pulses, told.pulse_channels};
  return {.channels = WithoutSpoiled(told.pulse_channels, request, result)};
}

std::vector<KeptPulse> FindMaskedPulses(const Survey& survey,
                                        const std::optional<Band>& band,
                                        const MaskResult& result,
                                        std::span<const uint32_t> skipped) {
  std::vector<uint8_t> mask = result.mask;
  for (uint8_t& reasons : mask) reasons &= ~kDiscarded;
  for (const uint32_t channel : skipped) mask[channel] |= kIgnored;
  return FindPulses(survey, mask, band, result.discard).pulses;
}

}  // namespace iqrm
