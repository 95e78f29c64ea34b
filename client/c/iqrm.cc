#include "iqrm/iqrm.h"

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <optional>
#include <string>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "client/c/arguments.h"
#include "client/c/boundary.h"
#include "core/base/status_macros.h"

namespace iqrm {
namespace {

static_assert(IQRM_FLOAT32 == static_cast<int>(SampleType::kFloat32));
static_assert(IQRM_CHANNEL_MAJOR == static_cast<int>(Layout::kChannelMajor));
static_assert(IQRM_DISCARDED == static_cast<int>(kDiscarded));
static_assert(sizeof(iqrm_interval) == sizeof(SampleInterval));
static_assert(sizeof(iqrm_pulse) == sizeof(KeptPulse));

// Of fixed size, so that running out of memory can be told too.
thread_local char last_error[1024];

template <typename Number>
std::optional<Number> UnlessZero(Number number) {
  return number == 0 ? std::nullopt : std::optional(number);
}

// Keeps the change only if the beam's requests stay valid.
template <typename Change>
int Configure(iqrm_beam* beam, Change change) {
  return Guard([&] {
    IQRM_REQUIRE(beam);
    BeamOptions options = beam->core.options();
    IQRM_RETURN_IF_ERROR(change(options));
    MaskRequest request = Beam(options).NextRequest();
    request.block = beam->shape;
    IQRM_RETURN_IF_ERROR(ValidateRequest(request));
    beam->core.options() = std::move(options);
    return absl::OkStatus();
  });
}

template <typename Field, typename Value>
int SetOption(iqrm_beam* beam, Field MaskOptions::*field, Value value) {
  return Configure(beam, [&](BeamOptions& options) {
    options.mask.*field = value;
    return absl::OkStatus();
  });
}

}  // namespace
}  // namespace iqrm

using iqrm::BeamOptions;
using iqrm::Configure;
using iqrm::Guard;
using iqrm::MaskOptions;
using iqrm::MaskRequest;
using iqrm::SetOption;

int iqrm_private_fail(int code, const char* message, size_t length) {
  std::snprintf(iqrm::last_error, sizeof iqrm::last_error, "%.*s",
                static_cast<int>(length), length > 0 ? message : "");
  return code;
}

const char* iqrm_version() { return IQRM_VERSION; }
const char* iqrm_last_error() { return iqrm::last_error; }

int iqrm_mask_spectrum(const float* values, size_t channels, uint32_t radius,
                       double threshold, uint8_t* mask) {
  return Guard([&] {
    IQRM_RETURN_IF_ERROR(
        iqrm::CheckCount("channels", channels, iqrm::kLimits.max_channels));
    IQRM_REQUIRE(values);
    IQRM_REQUIRE(mask);
    MaskRequest request{.options = {.radius = iqrm::UnlessZero(radius),
                                    .threshold = iqrm::UnlessZero(threshold)}};
    request.spectra.push_back({{values, values + channels}});
    IQRM_ASSIGN_OR_RETURN(const auto result, iqrm::ComputeMask(request));
    std::copy(result.mask.begin(), result.mask.end(), mask);
    return absl::OkStatus();
  });
}

int iqrm_beam_create(const char* name, size_t channels, int sample_type,
                     int layout, iqrm_beam** beam) {
  return Guard([&] {
    IQRM_REQUIRE(beam);
    *beam = nullptr;
    IQRM_REQUIRE(name);
    IQRM_RETURN_IF_ERROR(
        iqrm::CheckCount("channels", channels, iqrm::kLimits.max_channels));
    const iqrm::Block shape{static_cast<uint32_t>(channels),
                            static_cast<iqrm::SampleType>(sample_type),
                            static_cast<iqrm::Layout>(layout)};
    IQRM_RETURN_IF_ERROR(iqrm::ValidateRequest({.beam = name, .block = shape}));
    *beam = new iqrm_beam{iqrm::Beam({.name = name}), shape};
    return absl::OkStatus();
  });
}

void iqrm_beam_destroy(iqrm_beam* beam) { delete beam; }

int iqrm_beam_reset(iqrm_beam* beam) {
  return Guard([&] {
    IQRM_REQUIRE(beam);
    beam->core.Reset();
    return absl::OkStatus();
  });
}

int iqrm_beam_set_method(iqrm_beam* beam, const char* method) {
  return Configure(beam, [&](BeamOptions& options) {
    IQRM_REQUIRE(method);
    IQRM_ASSIGN_OR_RETURN(options.mask.method, iqrm::ParseMethod(method));
    return absl::OkStatus();
  });
}

int iqrm_beam_set_statistics(iqrm_beam* beam, const char* statistics) {
  return Configure(beam, [&](BeamOptions& options) {
    IQRM_REQUIRE(statistics);
    options.mask.statistics.clear();
    for (const absl::string_view name : absl::StrSplit(statistics, ',')) {
      IQRM_ASSIGN_OR_RETURN(options.mask.statistics.emplace_back(),
                            iqrm::ParseStatistic(std::string(name)));
    }
    return absl::OkStatus();
  });
}

int iqrm_beam_set_radius(iqrm_beam* beam, uint32_t channels) {
  return SetOption(beam, &MaskOptions::radius, iqrm::UnlessZero(channels));
}

int iqrm_beam_set_threshold(iqrm_beam* beam, double sigmas) {
  return SetOption(beam, &MaskOptions::threshold, iqrm::UnlessZero(sigmas));
}

int iqrm_beam_set_time_threshold(iqrm_beam* beam, double sigmas) {
  return SetOption(beam, &MaskOptions::time_threshold, sigmas);
}

int iqrm_beam_set_keep_pulses(iqrm_beam* beam, int keep) {
  return SetOption(beam, &MaskOptions::keep_pulses, keep != 0);
}

int iqrm_beam_set_ignored(iqrm_beam* beam, const uint32_t* channels,
                          size_t count) {
  return Configure(beam, [&](BeamOptions& options) {
    if (count > 0) {
      IQRM_REQUIRE(channels);
      IQRM_RETURN_IF_ERROR(
          iqrm::CheckCount("count", count, iqrm::kLimits.max_channels));
    }
    options.mask.ignored_channels.assign(channels, channels + count);
    return absl::OkStatus();
  });
}

int iqrm_beam_set_band(iqrm_beam* beam, double first_mhz, double width_mhz) {
  return Configure(beam, [&](BeamOptions& options) {
    options.band = {first_mhz, width_mhz};
    return absl::OkStatus();
  });
}

int iqrm_beam_set_pointing(iqrm_beam* beam, const char* pointing) {
  return Configure(beam, [&](BeamOptions& options) {
    IQRM_REQUIRE(pointing);
    options.pointing = pointing;
    return absl::OkStatus();
  });
}

int iqrm_beam_set_replacement(iqrm_beam* beam, const char* replacement,
                              double value, uint64_t seed) {
  return Configure(beam, [&](BeamOptions& options) {
    IQRM_REQUIRE(replacement);
    if (!std::isfinite(value)) {
      return absl::InvalidArgumentError("value: must be finite");
    }
    IQRM_ASSIGN_OR_RETURN(options.replacement,
                          iqrm::ParseReplacement(replacement));
    options.value = value;
    options.seed = seed;
    return absl::OkStatus();
  });
}

int iqrm_beam_set_filter(iqrm_beam* beam, const char* filter) {
  return Configure(beam, [&](BeamOptions& options) {
    IQRM_REQUIRE(filter);
    IQRM_ASSIGN_OR_RETURN(options.filter, iqrm::ParseFilter(filter));
    return absl::OkStatus();
  });
}

int iqrm_beam_clean(iqrm_beam* beam, void* data, size_t samples,
                    size_t row_stride) {
  return Guard([&] {
    IQRM_REQUIRE(beam);
    // The lack of a mask is the first error, whatever the arguments are.
    if (beam->core.result().mask.empty()) return beam->core.CleanProduct(0, {});
    IQRM_ASSIGN_OR_RETURN(const iqrm::MutableBlock block,
                          iqrm::ViewBlock(*beam, data, samples, row_stride));
    // The caller may have changed the samples since they were masked.
    return beam->core.CleanProduct(0, block);
  });
}

int iqrm_beam_clean_by_mask(iqrm_beam* beam, void* data, size_t samples,
                            size_t row_stride, const uint8_t* mask,
                            const iqrm_interval* bursts, size_t count) {
  return Guard([&] {
    IQRM_REQUIRE(beam);
    IQRM_REQUIRE(mask);
    IQRM_ASSIGN_OR_RETURN(const iqrm::MutableBlock block,
                          iqrm::ViewBlock(*beam, data, samples, row_stride));
    iqrm::MaskResult result{.mask = {mask, mask + block.channels}};
    result.discard =
        (mask[0] & IQRM_DISCARDED) && result.masked_fraction() == 1;
    if (count > 0) {
      IQRM_REQUIRE(bursts);
      IQRM_RETURN_IF_ERROR(iqrm::CheckCount("count", count, samples));
    }
    for (const auto& [first, last] : std::span(bursts, count)) {
      result.masked_samples.push_back({first, last});
    }
    return beam->core.CleanBy(result, block);
  });
}

size_t iqrm_beam_masked_samples(const iqrm_beam* beam,
                                const iqrm_interval** intervals) {
  if (intervals) {
    *intervals = reinterpret_cast<const iqrm_interval*>(
        beam ? beam->core.result().masked_samples.data() : nullptr);
  }
  return beam ? beam->core.result().masked_samples.size() : 0;
}

size_t iqrm_beam_kept_pulses(const iqrm_beam* beam, const iqrm_pulse** pulses) {
  if (pulses) {
    *pulses = reinterpret_cast<const iqrm_pulse*>(
        beam ? beam->core.result().kept_pulses.data() : nullptr);
  }
  return beam ? beam->core.result().kept_pulses.size() : 0;
}

uint8_t iqrm_beam_discarded(const iqrm_beam* beam) {
  return beam && beam->core.result().discard;
}

uint64_t iqrm_beam_lost_samples(const iqrm_beam* beam) {
  return beam ? beam->core.result().lost_samples : 0;
}

uint64_t iqrm_beam_lost_spectra(const iqrm_beam* beam) {
  return beam ? beam->core.result().lost_spectra : 0;
}

double iqrm_beam_removed(const iqrm_beam* beam) {
  return beam ? beam->core.removed() : 0;
}
