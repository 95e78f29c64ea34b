// The robust method: first the channels, then the time samples, and then the
// verdict.

#include <algorithm>
#include <cmath>

#include "core/base/mask_bytes.h"
#include "core/bursts/bursts.h"
#include "core/bursts/zero_dm.h"
#include "core/ranks/ranks.h"
#include "core/request/steps.h"
#include "core/robust/baseline.h"
#include "core/robust/change.h"
#include "core/robust/memory.h"

namespace iqrm {
namespace {

// A block that is mostly lost, and has fewer samples left, cannot be judged.
constexpr uint64_t kFewestLeft = 64;

constexpr uint8_t kOwnReasons = kAnyReason & ~kDiscarded;

size_t CountKept(std::span<const uint8_t> mask) {
  return mask.size() - CountMasked(mask, kOwnReasons);
}

bool HasTooFewLeft(std::span<const uint8_t> mask) {
  const size_t kept = CountKept(mask);
  return kept == 0 ||
         kept < kLeastShareKept * (mask.size() - CountMasked(mask, kIgnored));
}

bool SeeksBursts(const MaskResult& result) {
  return MasksInTime(result.applied) && !HasTooFewLeft(result.mask);
}

// A bright burst or pulse raises the whole band too, and does not ruin its
// block. Returns the share that bursts must add to a channel's variance to be
// the cause.
double VarianceBehind(float rise, const Spectrum& spectrum, Scale scale) {
  if (rise <= 0) return 0;
  if (scale == Scale::kLogarithmic) return std::expm1(2. * rise);
  if (spectrum.statistic == Statistic::kAcf1) {
    // A share e gives a correlation of up to e / (1 + e). It is known to 20%.
    const double correlation = std::min(Quantile(spectrum.values, .5), .999F);
    return .8 * correlation / (1 - correlation);
  }
  return .005;  // One sample of 5 sigma moves the higher moments.
}

}  // namespace

bool Remembers(const MaskOptions& options) {
  return options.method == Method::kRobust;
}

bool MasksInTime(const MaskOptions& options) {
  return Remembers(options) && TimeThreshold(options) > 0;
}

MaskOptions BeyondDoubt(MaskOptions options) {
  options.method = Method::kRobust;
  options.threshold = 2 * options.threshold.value_or(kDefaultThreshold);
  return options;
}

double MaskAgainstMemory(const MaskRequest& request, MaskResult& result) {
  const std::vector<Spectrum>& spectra = request.spectra;
  result.applied.time_threshold = TimeThreshold(request.options);
  result.applied.keep_pulses = KeepsPulses(request.options);
  result.samples = request.samples;
  const uint64_t left = request.samples - request.lost_spectra;
  if (left < std::min(kFewestLeft, request.lost_spectra)) {
    result.memory = request.memory;
    return INFINITY;
  }
  for (const uint32_t channel : request.saturated_channels) {
    result.mask[channel] |= kDead;
  }

  BeamMemory memory = Recall(request);
  double to_explain = 0;
  const Lengths lengths = WeighLengths(memory, left);
  for (size_t s = 0; s < spectra.size(); ++s) {
    Baseline& baseline = memory.baselines[s];
    const float rise = MarkAgainstBaseline(
        spectra[s], request, lengths, *result.applied.radius,
        *result.applied.threshold, baseline, result.mask);
    to_explain =
        std::max(to_explain, VarianceBehind(rise, spectra[s], baseline.scale));
  }
  memory.samples = lengths.after;
  result.memory = Encode(memory);
  return to_explain;
}

std::vector<float> ZeroDmFor(const MaskResult& result, const Survey& survey) {
  if (!SeeksBursts(result)) return {};
  return SumZeroDm(survey, ListKept(result.mask, kOwnReasons));
}

double MaskBursts(const MaskRequest& request, const Survey& survey,
                  MaskResult& result) {
  if (!SeeksBursts(result)) return 0;
  const auto find = [&](std::span<const float> zero_dm) {
    return FindBursts(zero_dm, result.samples, TimeThreshold(result.applied));
  };
  Bursts bursts = survey.has_samples() ? find(ZeroDmFor(result, survey))
                  : !request.zero_dm.empty()
                      ? find(request.zero_dm)
                      : request.bursts.value_or(Bursts());
  result.masked_samples = std::move(bursts.samples);
  // So many are no longer bursts in a good block, and more will have been
  // missed.
  const uint64_t left = result.samples - result.lost_spectra;
  if (bursts.energy == 0 || result.masked_sample_count() > left / 4) return 0;
  return bursts.energy / std::max<uint64_t>(left, 1) / CountKept(result.mask);
}

void DiscardIfRuined(double unexplained_variance, MaskResult& result) {
  result.discard = unexplained_variance > 0 || HasTooFewLeft(result.mask);
  if (!result.discard) return;
  for (uint8_t& reasons : result.mask) reasons |= kDiscarded;
}

}  // namespace iqrm
