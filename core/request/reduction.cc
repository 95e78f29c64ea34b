// From a block to the little that a mask needs of it.

#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"
#include "core/bursts/bursts.h"
#include "core/request/steps.h"
#include "core/samples/block_shape.h"
#include "core/samples/sample_access.h"

namespace iqrm {
namespace {

// A channel whose mean is within its deviation of the top is clipped over a
// quarter of the time. Fewer bits are clipped by design.
std::vector<uint32_t> FindSaturated(const Survey& survey) {
  const SampleType type = survey.block.sample_type;
  if (BitsPerSample(type) < 4 || type == SampleType::kFloat32) return {};
  const float top = VisitFormat(type, [](auto format) {
    return static_cast<float>(format.Nearest(INFINITY));
  });
  std::vector<uint32_t> saturated;
  for (uint32_t c = 0; c < survey.block.channels; ++c) {
    if (top - survey.means[c] < survey.deviations[c]) saturated.push_back(c);
  }
  // Then it is the whole band that is badly scaled, and it is all there is.
  if (2 * saturated.size() > survey.block.channels) saturated.clear();
  return saturated;
}

// For a request that has just been given its spectra.
void NoteLosses(const KeptSums& sums, MaskRequest& request) {
  request.block.reset();
  request.samples = sums.samples();
  request.lost_samples = sums.lost_samples();
  request.lost_spectra = sums.lost_spectra();
}

void NoteLevels(const Survey& survey, MaskRequest& request) {
  request.means = survey.means;
  request.saturated_channels = FindSaturated(survey);
}

// Makes one channel-major block of `samples` samples.
std::vector<std::byte> JoinRows(
    Block shape, size_t samples,
    std::span<const std::vector<std::byte>> pieces) {
  std::vector<std::byte> joined((samples * BitsPerSpectrum(shape) + 7) / 8);
  VisitFormat(shape.sample_type, [&](auto format) {
    for (size_t done = 0; const std::vector<std::byte>& piece : pieces) {
      const size_t length = piece.size() * 8 / BitsPerSpectrum(shape);
      for (size_t c = 0; c < shape.channels; ++c) {
        for (size_t t = 0; t < length; ++t) {
          format.Write(joined.data(), c * samples + done + t,
                       format.Read(piece.data(), c * length + t));
        }
      }
      done += length;
    }
  });
  return joined;
}

// For a block that is too large to work on. Returns false if the request has
// asked for such work; the search for pulses that is only a default gives way.
bool DoWithoutSamples(MaskOptions& options) {
  if (MasksInTime(options) || options.keep_pulses == true) return false;
  if (KeepsPulses(options)) options.keep_pulses = false;
  return true;
}

absl::Status FitLength(uint64_t samples, const Limits& limits,
                       MaskOptions& options) {
  if (samples <= limits.max_samples || DoWithoutSamples(options)) {
    return absl::OkStatus();
  }
  return absl::ResourceExhaustedError(absl::StrCat(
      "block.data: ", samples, " samples is over the limit of ",
      limits.max_samples,
      " for masking in time or keeping pulses; send shorter blocks"));
}

Bursts TakeBursts(MaskRequest& request) {
  const std::vector<float> zero_dm = std::exchange(request.zero_dm, {});
  if (zero_dm.empty()) return {};
  return FindBursts(zero_dm, request.samples, TimeThreshold(request.options));
}

// Bursts and pulses depend on the channels that will be masked, so those are
// found here too.
absl::Status Reduce(MaskRequest& request, const Limits& limits) {
  if (!request.block) return absl::OkStatus();
  IQRM_ASSIGN_OR_RETURN(const Survey survey, MeasureBlock(request, limits));
  if (!NeedsSamples(request.options)) return absl::OkStatus();
  MaskResult channels = BeginResult(request);
  const double to_explain = MaskChannels(request, channels);
  request.zero_dm = ZeroDmFor(channels, survey);
  FoundPulses found = PulsesBehind(request, survey, to_explain, channels);
  if (!found.pulses.empty()) {
    // The series cannot tell of them.
    request.bursts = TakeBursts(request);
    request.bursts->pulse_channels = std::move(found.channels);
    request.bursts->pulses = std::move(found.pulses);
  }
  return absl::OkStatus();
}

}  // namespace

bool HasReduction(const MaskRequest& request) {
  return request.samples > 0 || !request.zero_dm.empty() ||
         !request.means.empty() || !request.saturated_channels.empty() ||
         request.bursts || request.lost_samples > 0 || request.lost_spectra > 0;
}

absl::StatusOr<Survey> MeasureBlock(MaskRequest& request,
                                    const Limits& limits) {
  const Block block = request.block.value_or(Block());
  IQRM_ASSIGN_OR_RETURN(const size_t samples, CountSamples(block));
  IQRM_RETURN_IF_ERROR(FitLength(samples, limits, request.options));
  IQRM_ASSIGN_OR_RETURN(
      const Surveyor* surveyor,
      SurveyBlock(block, request.options.statistics, request.spectra));
  NoteLosses(surveyor->sums(), request);
  if (IsPlain(request.options) && !request.survey) return Survey();
  Survey survey = surveyor->Report(block.data);
  if (Remembers(request.options)) NoteLevels(survey, request);
  if (request.survey) *request.survey = survey;
  return survey;
}

absl::Status ReduceBlock(MaskRequest& request, const Limits& limits) {
  IQRM_RETURN_IF_ERROR(ValidateRequest(request, limits));
  return Reduce(request, limits);
}

absl::Status ReduceValid(const Policy& policy, MaskRequest& request) {
  // The published method's statistics do not depend on the policy.
  if (IsPlain(Chosen(policy, request))) return Reduce(request, kNoLimits);
  MaskOptions as_given = request.options;
  IQRM_RETURN_IF_ERROR(ApplyPolicy(policy, request));
  IQRM_RETURN_IF_ERROR(Reduce(request, kNoLimits));
  if (!MasksInTime(request.options)) request.zero_dm.clear();
  if (!request.zero_dm.empty()) request.bursts = TakeBursts(request);
  request.options = std::move(as_given);
  return absl::OkStatus();
}

size_t PiecewiseMask::BytesPerChannel() {
  return KeptSums::BytesPerChannel() + sizeof(float);  // And a sample.
}

absl::Status PiecewiseMask::Start(const MaskRequest& request,
                                  const Limits& limits) {
  shape_ = request.block.value_or(Block());
  options_ = {.method = request.options.method,
              .time_threshold = request.options.time_threshold,
              .keep_pulses = request.options.keep_pulses};
  limits_ = limits;
  return surveyor_.Start(shape_, request.options.statistics, keeps_samples());
}

absl::Status PiecewiseMask::Add(std::span<const std::byte> piece) {
  IQRM_RETURN_IF_ERROR(surveyor_.Add(piece));
  if (piece.empty() || !keeps_samples()) return absl::OkStatus();
  if (kept_.empty() || shape_.layout != Layout::kTimeMajor) {
    kept_.emplace_back();
  }
  kept_.back().insert(kept_.back().end(), piece.begin(), piece.end());
  return FitLength(surveyor_.sums().samples(), limits_, options_);
}

bool PiecewiseMask::TryDropSamples() {
  if (!DoWithoutSamples(options_)) return false;
  kept_.clear();
  return true;
}

absl::Status PiecewiseMask::Reduce(MaskRequest& request, bool in_full) {
  IQRM_RETURN_IF_ERROR(surveyor_.Finish(request.spectra));
  NoteLosses(surveyor_.sums(), request);
  if (in_full) NoteLevels(surveyor_.Report(), request);
  return FitLength(request.samples, limits_, options_);
}

absl::StatusOr<MaskResult> PiecewiseMask::Finish(MaskRequest& request) {
  IQRM_RETURN_IF_ERROR(Reduce(request, Remembers(options_)));
  request.options.keep_pulses = options_.keep_pulses;
  if (!keeps_samples()) return MaskMeasured(request, {});
  if (kept_.size() > 1) kept_[0] = JoinRows(shape_, request.samples, kept_);
  return MaskMeasured(request, surveyor_.Report(kept_[0]));
}

}  // namespace iqrm
