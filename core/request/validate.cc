// Every reason to refuse a request. Messages start with the field's name.

#include <cmath>

#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"
#include "core/base/utf8.h"
#include "core/pulses/tracks.h"
#include "core/request/steps.h"
#include "core/robust/memory.h"
#include "core/samples/block_shape.h"
#include "core/statistics/statistic_table.h"
#include "iqrm/mask.h"

namespace iqrm {
namespace {

template <typename... Parts>
absl::Status Invalid(const Parts&... parts) {
  return absl::InvalidArgumentError(absl::StrCat(parts...));
}

absl::Status CheckLimit(const char* field, size_t count, const char* unit,
                        size_t limit) {
  if (count <= limit) return absl::OkStatus();
  return absl::ResourceExhaustedError(absl::StrCat(
      field, ": ", count, " ", unit, " is over the limit of ", limit));
}

absl::Status ValidateName(const char* field, const std::string& name) {
  if (name.size() > kMaxBeamNameBytes) {
    return Invalid(field, ": ", name.size(), " bytes is over the limit of ",
                   kMaxBeamNameBytes);
  }
  return IsUtf8(name) ? absl::OkStatus() : Invalid(field, ": is not UTF-8");
}

absl::Status ValidateSpectra(const std::vector<Spectrum>& spectra,
                             const Limits& limits) {
  IQRM_RETURN_IF_ERROR(
      CheckLimit("spectra", spectra.size(), "spectra", limits.max_spectra));
  const size_t channels = spectra.front().values.size();
  if (channels == 0) return Invalid("spectra[0].values: is empty");
  IQRM_RETURN_IF_ERROR(CheckLimit("spectra[0].values", channels, "channels",
                                  limits.max_channels));
  for (size_t i = 0; i < spectra.size(); ++i) {
    if (spectra[i].values.size() != channels) {
      return Invalid("spectra[", i, "].values: has ", spectra[i].values.size(),
                     " channels, and spectra[0] has ", channels);
    }
    if (spectra[i].statistic) {
      IQRM_RETURN_IF_ERROR(
          FindStatistic(*spectra[i].statistic, "spectra.statistic").status());
    }
  }
  return absl::OkStatus();
}

absl::Status ValidateInput(const MaskRequest& request, const Limits& limits) {
  if (request.spectra.empty() == !request.block) {
    return Invalid("spectra, block: set one of them; the request has ",
                   request.block ? "both" : "neither");
  }
  if (!request.block) return ValidateSpectra(request.spectra, limits);
  IQRM_RETURN_IF_ERROR(ValidateShape(*request.block));
  return CheckLimit("block.channels", request.block->channels, "channels",
                    limits.max_channels);
}

absl::Status ValidateChannelList(const char* field,
                                 const std::vector<uint32_t>& list,
                                 size_t channels) {
  for (const uint32_t channel : list) {
    if (channel >= channels) {
      return Invalid(field, ": channel ", channel,
                     " is out of range; the last channel is ", channels - 1);
    }
  }
  return absl::OkStatus();
}

absl::Status ValidatePulses(const Bursts& bursts, const MaskRequest& request) {
  const size_t channels = CountChannels(request);
  for (const KeptPulse& pulse : bursts.pulses) {
    if (pulse.first_sample > pulse.last_sample ||
        pulse.last_sample >= request.samples ||
        pulse.first_channel > pulse.last_channel ||
        pulse.last_channel >= channels) {
      return Invalid("bursts.pulses: each must ascend within ", request.samples,
                     " samples and ", channels, " channels");
    }
  }
  IQRM_RETURN_IF_ERROR(ValidateChannelList("bursts.pulse_channels",
                                           bursts.pulse_channels, channels));
  return CheckLimit("bursts.pulses", bursts.pulses.size(), "pulses",
                    kMostTracks);
}

absl::Status ValidateBursts(const MaskRequest& request, const Limits& limits) {
  if (!request.bursts) return absl::OkStatus();
  if (request.samples == 0 || !request.zero_dm.empty()) {
    return Invalid("bursts: go with samples, and not with zero_dm");
  }
  const double energy = request.bursts->energy;
  if (!(std::isfinite(energy) && energy >= 0)) {
    return Invalid("bursts.energy: must be finite and at least 0, not ",
                   energy);
  }
  const SampleInterval* before = nullptr;
  for (const SampleInterval& burst : request.bursts->samples) {
    if (burst.first > burst.last || burst.last >= request.samples ||
        (before && burst.first <= before->last + 1)) {
      return Invalid("bursts: ", burst.first, " to ", burst.last,
                     " must follow the one before, apart from it, within ",
                     request.samples, " samples");
    }
    before = &burst;
  }
  IQRM_RETURN_IF_ERROR(ValidatePulses(*request.bursts, request));
  if (request.bursts->samples.empty()) return absl::OkStatus();
  return CheckLimit("bursts", request.samples, "samples", limits.max_samples);
}

absl::Status ValidateReduction(const MaskRequest& request,
                               const Limits& limits) {
  const size_t values = request.zero_dm.size();
  const size_t channels = CountChannels(request);
  if (request.block && HasReduction(request)) {
    return Invalid(
        "samples, zero_dm, means, saturated_channels, bursts: go with spectra, "
        "and not with a block");
  }
  if (request.lost_spectra > request.lost_samples ||
      request.lost_samples > request.samples) {
    return Invalid("lost_samples: must be from lost_spectra (",
                   request.lost_spectra, ") to samples (", request.samples,
                   "), not ", request.lost_samples);
  }
  if (!request.means.empty() && request.means.size() != channels) {
    return Invalid("means: has ", request.means.size(),
                   " channels, and spectra[0] has ", channels);
  }
  IQRM_RETURN_IF_ERROR(ValidateChannelList(
      "saturated_channels", request.saturated_channels, channels));
  IQRM_RETURN_IF_ERROR(ValidateBursts(request, limits));
  if (values == 0) return absl::OkStatus();
  if (request.samples == 0 || values % request.samples != 0 ||
      values / request.samples > kMaxZeroDmSubbands) {
    return Invalid("zero_dm: ", values, " values are not 1 to ",
                   kMaxZeroDmSubbands, " series of ", request.samples,
                   " samples");
  }
  return CheckLimit("zero_dm", request.samples, "samples", limits.max_samples);
}

absl::Status ValidateOptions(const MaskOptions& options, size_t channels,
                             const Limits& limits) {
  IQRM_RETURN_IF_ERROR(ValidateSettings(options));
  IQRM_RETURN_IF_ERROR(ValidateChannelList("options.ignored_channels",
                                           options.ignored_channels, channels));
  IQRM_RETURN_IF_ERROR(CheckLimit("options.statistics",
                                  options.statistics.size(), "statistics",
                                  limits.max_spectra));
  for (const Statistic statistic : options.statistics) {
    IQRM_RETURN_IF_ERROR(FindStatistic(statistic).status());
  }
  return absl::OkStatus();
}

absl::Status ValidateBand(const Band& band, size_t channels) {
  if (!std::isfinite(band.first_channel_mhz)) {
    return Invalid("band.first_channel_mhz: must be finite, not ",
                   band.first_channel_mhz);
  }
  if (band.channel_width_mhz == 0 ||
      !std::isfinite(band.first_channel_mhz +
                     band.channel_width_mhz * channels)) {
    return Invalid("band.channel_width_mhz: must be finite and not 0, not ",
                   band.channel_width_mhz);
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status ValidateSettings(const MaskOptions& options) {
  if (options.radius == 0u) {
    return Invalid("options.radius: must be at least 1");
  }
  if (options.threshold &&
      !(std::isfinite(*options.threshold) && *options.threshold > 0)) {
    return Invalid("options.threshold: must be finite and above 0, not ",
                   *options.threshold);
  }
  if (options.method && MethodName(*options.method).empty()) {
    return Invalid("options.method: unknown value ",
                   static_cast<int>(*options.method));
  }
  if (options.time_threshold && !(std::isfinite(*options.time_threshold) &&
                                  *options.time_threshold >= 0)) {
    return Invalid(
        "options.time_threshold: must be finite and at least 0, not ",
        *options.time_threshold);
  }
  return absl::OkStatus();
}

size_t CountChannels(const MaskRequest& request) {
  if (request.block) return request.block->channels;
  return request.spectra.empty() ? 0 : request.spectra.front().values.size();
}

absl::Status ValidateRequest(const MaskRequest& request, const Limits& limits) {
  IQRM_RETURN_IF_ERROR(ValidateName("beam", request.beam));
  IQRM_RETURN_IF_ERROR(ValidateName("pointing", request.pointing));
  IQRM_RETURN_IF_ERROR(ValidateInput(request, limits));
  IQRM_RETURN_IF_ERROR(ValidateReduction(request, limits));
  IQRM_RETURN_IF_ERROR(ValidateMemory(request.memory));
  const size_t channels = CountChannels(request);
  IQRM_RETURN_IF_ERROR(ValidateOptions(request.options, channels, limits));
  return request.band ? ValidateBand(*request.band, channels)
                      : absl::OkStatus();
}

}  // namespace iqrm
