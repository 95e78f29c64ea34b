#include "iqrm/beam.h"

#include <algorithm>
#include <cmath>

#include "core/base/beam_name.h"
#include "core/base/hash.h"
#include "core/base/mask_bytes.h"
#include "core/base/status_macros.h"
#include "core/cleaning/cleaning.h"
#include "core/cleaning/steps.h"
#include "core/request/steps.h"
#include "core/robust/memory.h"
#include "core/samples/block_shape.h"
#include "core/samples/sample_access.h"

namespace iqrm {
namespace {

// Enough to tell two beams apart, at one bit each.
constexpr size_t kHashedSamples = 256;

// Of samples all over the block that are neither masked nor lost, in any
// layout. Beams can share a name, and a search would take shared noise for a
// coincidence.
uint64_t HashSamples(const Survey& survey, std::span<const uint8_t> mask,
                     uint64_t before) {
  std::vector<uint32_t> kept = ListKept(mask);
  if (kept.empty()) kept = ListMasked(mask);
  const std::vector<size_t> lost = CountLost(survey, kept);
  const size_t fewest = std::min(std::ranges::min(lost), kept.size() - 1);
  std::vector<size_t> times;
  for (size_t t = 0; t < lost.size(); ++t) {
    if (lost[t] == fewest) times.push_back(t);
  }
  const Grid grid(survey.block, survey.samples);
  float samples[kHashedSamples] = {};
  for (size_t i = 0; i < kHashedSamples && !times.empty(); ++i) {
    const size_t at = grid.At(times[i * times.size() / kHashedSamples],
                              kept[i * kept.size() / kHashedSamples]);
    samples[i] =
        VisitFormat(survey.block.sample_type, [&](auto format) -> float {
          return format.ReadAt(survey.block.data.data(), at);
        });
    if (!std::isfinite(samples[i])) samples[i] = 0;
  }
  return Hash(BytesOf(&samples), before);
}

size_t SamplesOf(const MaskRequest& request) {
  return request.block ? CountSamples(*request.block).value_or(0)
                       : request.samples;
}

// The verdict on the block before, with this one's own losses and bursts.
absl::StatusOr<MaskResult> Repeat(MaskResult result, MaskRequest& request) {
  IQRM_RETURN_IF_ERROR(ValidateRequest(request, kNoLimits));
  Survey survey{
      {}, request.samples, request.lost_samples, request.lost_spectra};
  if (request.block) {
    IQRM_ASSIGN_OR_RETURN(survey, SurveyBlock(*request.block));
  }
  result.sequence = request.sequence;
  result.lost_samples = survey.lost_samples;
  result.lost_spectra = survey.lost_spectra;
  result.kept_pulses.clear();
  if (!Remembers(result.applied)) return result;
  result.samples = survey.samples;
  result.masked_samples.clear();
  MaskBursts({}, survey, result);
  return result;
}

}  // namespace

BeamScope BeamScope::Of(const MaskRequest& request) {
  return {BeamOrDefault(request.beam), request.pointing, request.band,
          CountChannels(request)};
}

absl::Status Beam::MaskBlock(const Block& block, const MaskSource& source) {
  MaskRequest request = NextRequest();
  request.block = block;
  request.survey = std::make_shared<Survey>();
  return Mask(std::move(request), source);
}

MaskRequest Beam::NextRequest() const {
  return {.beam = options_.name,
          .sequence = past_.sequence,
          .options = options_.mask,
          .band = options_.band,
          .pointing = options_.pointing};
}

absl::Status Beam::Mask(MaskRequest request, const MaskSource& source) {
  if (const auto outcome = Begin(request)) return *outcome;
  return End(request,
             source ? source(request) : ComputeMask(request, kNoLimits));
}

std::vector<absl::Status> Beam::MaskMany(std::span<Beam* const> beams,
                                         std::vector<MaskRequest> requests,
                                         const ManySource& source) {
  if (requests.size() != beams.size()) {
    return std::vector(beams.size(), absl::InvalidArgumentError(
                                         "requests: give one for each beam"));
  }
  std::vector<absl::Status> outcomes(beams.size());
  std::vector<size_t> askers;
  std::vector<MaskRequest> asked;
  for (size_t i = 0; i < beams.size(); ++i) {
    if (!source) {
      outcomes[i] = beams[i]->Mask(std::move(requests[i]));
    } else if (const auto outcome = beams[i]->Begin(requests[i])) {
      outcomes[i] = *outcome;
    } else {
      askers.push_back(i);
      asked.push_back(std::move(requests[i]));
    }
  }
  if (asked.empty()) return outcomes;
  std::vector<absl::StatusOr<MaskResult>> results = source(asked);
  results.resize(asked.size(), absl::InternalError("the source gave no mask"));
  for (size_t k = 0; k < asked.size(); ++k) {
    outcomes[askers[k]] =
        beams[askers[k]]->End(asked[k], std::move(results[k]));
  }
  return outcomes;
}

std::optional<absl::Status> Beam::Begin(MaskRequest& request) {
  const BeamScope scope = BeamScope::Of(request);
  const size_t samples = SamplesOf(request);
  const bool repeats = has_measured_ && Continues(scope) && samples > 0 &&
                       samples < options_.fewest_samples;
  MaskResult before = std::move(result_);
  DropResult();
  if (!request.brings_memory && request.memory.empty()) {
    request.memory = Recall(scope);
  }
  request.brings_memory = true;
  if (!repeats) return std::nullopt;
  return End(request, Repeat(std::move(before), request));
}

absl::Status Beam::End(MaskRequest& request,
                       absl::StatusOr<MaskResult> result) {
  IQRM_RETURN_IF_ERROR(result.status());
  const BeamScope scope = BeamScope::Of(request);
  if (result->mask.size() != scope.channels) {
    return absl::InternalError("the server's mask has the wrong length");
  }
  Keep(scope, *std::move(result), request.options.method);
  has_measured_ = result_.lost_spectra < SamplesOf(request);
  survey_ = std::move(request.survey);
  return absl::OkStatus();
}

std::string Beam::Recall(const BeamScope& scope) const {
  return Continues(scope) ? past_.memory : "";
}

void Beam::Keep(const BeamScope& scope, MaskResult result,
                std::optional<Method> asked_for) {
  Enter(scope);
  past_.sequence = result.sequence + 1;
  const bool is_second_look =
      asked_for == Method::kIqrm && options_.mask.method != asked_for;
  if (!is_second_look) {
    // A server's damaged memory would fail every later call.
    past_.memory = ValidateMemory(result.memory).ok() ? result.memory : "";
  }
  DropResult();
  result_ = std::move(result);
}

void Beam::DropResult() {
  result_ = {};
  has_measured_ = false;
  survey_.reset();
  removed_ = 0;
}

bool Beam::Continues(const BeamScope& scope) const {
  return past_.scope.channels == 0 || scope == past_.scope;
}

void Beam::Enter(const BeamScope& scope) {
  if (!Continues(scope)) past_ = {.sequence = past_.sequence};
  past_.scope = scope;
}

absl::Status Beam::Clean(const MutableBlock& block) {
  const std::shared_ptr<const Survey> known = std::move(survey_);
  return CleanIn(past_.scope, result_, 0, block, known ? *known : Survey());
}

absl::Status Beam::CleanProduct(size_t product, const MutableBlock& block) {
  return CleanIn(past_.scope, result_, product, block, {});
}

absl::Status Beam::CleanBy(const MaskResult& result,
                           const MutableBlock& block) {
  MaskRequest request = NextRequest();
  request.block = block;
  return CleanIn(BeamScope::Of(request), result, 0, block, {});
}

double Beam::steps() const {
  return past_.products.empty()
             ? 0
             : StepsOverNoise(past_.products[0].cleaner.steps);
}

Replacement Beam::ReplacementFor(const MaskResult& result) const {
  return options_.replacement.value_or(
      Remembers(result.applied) ? Replacement::kLevel : Replacement::kMedian);
}

absl::Status Beam::CleanIn(const BeamScope& scope, const MaskResult& result,
                           size_t product, const MutableBlock& block,
                           const Survey& known) {
  if (result.mask.empty()) {
    return absl::FailedPreconditionError(
        "the beam has no mask to clean by; mask the block first");
  }
  ReplaceOptions replace{ReplacementFor(result), options_.value.value_or(0), 0,
                         options_.filter};
  IQRM_ASSIGN_OR_RETURN(Survey survey,
                        SurveyForCleaning(block, result, replace, known));
  survey_.reset();
  Enter(scope);
  if (product >= past_.products.size()) past_.products.resize(product + 1);
  auto& [cleaner, first_level, noise] = past_.products[product];
  if (replace.policy == Replacement::kConstant && !options_.value) {
    const double level =
        first_level ? *first_level : MedianLevelOf(survey, result.mask);
    if (!std::isnan(level)) first_level = replace.value = level;
  }
  if (replace.policy == Replacement::kNoise || result.discard) {
    noise = HashSamples(survey, result.mask, noise);
  }
  const uint64_t keys[] = {options_.seed, product, noise};
  replace.seed = Hash(BytesOf(&keys), Hash(BeamOrDefault(options_.name)));
  const double removed =
      CleanSurveyed(block, std::move(survey), result, replace, cleaner);
  if (product == 0) removed_ = removed;
  return absl::OkStatus();
}

}  // namespace iqrm
