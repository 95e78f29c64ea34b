// The calls that mask beams' next blocks, one beam or many at a time.

#include <algorithm>
#include <set>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "client/c/arguments.h"
#include "core/base/status_macros.h"
#include "iqrm/iqrm.h"

namespace iqrm {
namespace {

constexpr size_t kMostBeamsInCall = size_t{1} << 16;

// Each gives a function that puts one beam's input into its request.

auto FromBlock(size_t samples, size_t row_stride) {
  return [=](const iqrm_beam& beam, const void* data, MaskRequest& request) {
    IQRM_ASSIGN_OR_RETURN(
        request.block,
        ViewBlock(beam, const_cast<void*>(data), samples, row_stride));
    return absl::OkStatus();
  };
}

auto FromSpectra(const char* name, size_t count) {
  return [=](const iqrm_beam& beam, const float* values, MaskRequest& request) {
    IQRM_REQUIRE(values);
    IQRM_RETURN_IF_ERROR(CheckCount(name, count, kLimits.max_spectra));
    const auto statistics = std::exchange(request.options.statistics, {});
    if (!statistics.empty() && count != statistics.size()) {
      return absl::InvalidArgumentError(
          absl::StrCat(name, ": is ", count, ", and the beam has ",
                       statistics.size(), " statistics"));
    }
    const size_t channels = beam.shape.channels;
    for (size_t i = 0; i < count; ++i, values += channels) {
      request.spectra.push_back({{values, values + channels}});
      if (!statistics.empty()) request.spectra[i].statistic = statistics[i];
    }
    return absl::OkStatus();
  };
}

// The beams are different ones, of one client.
template <typename Input, typename Fill>
std::vector<absl::Status> MaskEach(std::span<iqrm_beam* const> beams,
                                   const Input* inputs, Fill fill,
                                   uint8_t* const* masks) {
  std::vector<absl::Status> outcomes;
  std::vector<Beam*> ready;
  std::vector<MaskRequest> requests;
  for (size_t i = 0; i < beams.size(); ++i) {
    Beam& beam = beams[i]->core;
    MaskRequest request = beam.NextRequest();
    beam.DropResult();
    if (!outcomes.emplace_back(fill(*beams[i], inputs[i], request)).ok()) {
      continue;
    }
    ready.push_back(&beam);
    requests.push_back(std::move(request));
  }
  const ManySource none;
  const std::vector<absl::Status> masked = Beam::MaskMany(
      ready, std::move(requests), beams[0]->client ? *beams[0]->client : none);
  for (size_t i = 0, next = 0; i < beams.size(); ++i) {
    if (outcomes[i].ok()) outcomes[i] = masked[next++];
    if (masks && masks[i]) {
      std::ranges::copy(beams[i]->core.result().mask, masks[i]);
    }
  }
  return outcomes;
}

template <typename Input, typename Fill>
int MaskOne(iqrm_beam* beam, Input input, Fill fill, uint8_t* mask) {
  return Guard([&] {
    IQRM_REQUIRE(beam);
    return MaskEach({&beam, 1}, &input, fill, &mask).front();
  });
}

absl::Status CheckBeams(std::span<iqrm_beam* const> beams) {
  std::set<const iqrm_beam*> seen;
  for (const iqrm_beam* beam : beams) {
    const size_t i = seen.size();
    const char* const fault = !beam                       ? "is NULL"
                              : !seen.insert(beam).second ? "comes twice"
                              : beam->client != beams[0]->client
                                  ? "has another client than the first"
                                  : nullptr;
    if (fault) {
      return absl::InvalidArgumentError(
          absl::StrCat("beams[", i, "]: ", fault));
    }
  }
  return absl::OkStatus();
}

template <typename Input, typename Fill>
int MaskSeveral(iqrm_beam* const* beams, size_t count, const Input* data,
                Fill fill, uint8_t* const* masks, int* codes) {
  std::vector<absl::Status> outcomes;
  const int code = Guard([&] {
    if (count == 0) return absl::OkStatus();
    IQRM_RETURN_IF_ERROR(CheckCount("count", count, kMostBeamsInCall));
    IQRM_REQUIRE(beams);
    // None is to be cleaned by an old mask.
    for (iqrm_beam* beam : std::span(beams, count)) {
      if (beam) beam->core.DropResult();
    }
    IQRM_REQUIRE(data);
    IQRM_RETURN_IF_ERROR(CheckBeams({beams, count}));
    outcomes = MaskEach({beams, count}, data, fill, masks);
    const auto failed = std::ranges::find_if_not(outcomes, &absl::Status::ok);
    if (failed == outcomes.end()) return absl::OkStatus();
    return absl::Status(failed->code(),
                        absl::StrCat("beams[", failed - outcomes.begin(),
                                     "]: ", failed->message()));
  });
  for (size_t i = 0; codes && count <= kMostBeamsInCall && i < count; ++i) {
    codes[i] = outcomes.empty() ? code : outcomes[i].raw_code();
  }
  return code;
}

}  // namespace
}  // namespace iqrm

int iqrm_beam_mask_block(iqrm_beam* beam, const void* data, size_t samples,
                         size_t row_stride, uint8_t* mask) {
  return iqrm::MaskOne(beam, data, iqrm::FromBlock(samples, row_stride), mask);
}

int iqrm_beam_mask_spectra(iqrm_beam* beam, const float* values, size_t count,
                           uint8_t* mask) {
  return iqrm::MaskOne(beam, values, iqrm::FromSpectra("count", count), mask);
}

int iqrm_beams_mask_blocks(iqrm_beam* const* beams, size_t count,
                           const void* const* data, size_t samples,
                           size_t row_stride, uint8_t* const* masks,
                           int* codes) {
  return iqrm::MaskSeveral(beams, count, data,
                           iqrm::FromBlock(samples, row_stride), masks, codes);
}

int iqrm_beams_mask_spectra(iqrm_beam* const* beams, size_t count,
                            const float* const* values, size_t spectra,
                            uint8_t* const* masks, int* codes) {
  return iqrm::MaskSeveral(beams, count, values,
                           iqrm::FromSpectra("spectra", spectra), masks, codes);
}
