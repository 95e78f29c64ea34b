#include "client/cli/mask/block_warnings.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "client/cli/mask/beam_masker.h"
#include "client/formats/files/messages.h"
#include "core/request/internal.h"

namespace iqrm {

namespace {

constexpr float kSameDeviation = .08F;  // Within this share.

// The channels of `values` that are 0 and not ignored, as --ignore takes them.
// Empty unless they are a minority, and an outlier lies within reach of one.
std::string ZerosNearOutliers(std::span<const float> values,
                              const MaskResult& result) {
  std::vector<bool> is_zero(values.size());
  for (size_t c = 0; c < values.size(); ++c) {
    is_zero[c] = values[c] == 0 && !(result.mask[c] & kIgnored);
  }
  if (2 * std::ranges::count(is_zero, true) >= std::ssize(values)) return "";
  const size_t radius = result.applied.radius.value_or(0);
  std::string text;
  bool is_near = false;
  for (const auto& [first, last] : Runs(is_zero)) {
    absl::StrAppend(&text, text.empty() ? "" : ",", first,
                    last > first ? absl::StrCat("-", last) : "");
    const size_t end = std::min(last + radius + 1, values.size());
    for (size_t c = first - std::min(first, radius); c < end && !is_near; ++c) {
      is_near = result.mask[c] & kOutlier;
    }
  }
  return is_near ? text : "";
}

// Of a whole block that has been masked. One that was sent raw has none yet,
// and a client may have surveyed a copy.
const Survey& SurveyOf(const MaskRequest& request) {
  Survey& survey = *request.survey;
  const Block block = request.block.value_or(Block());
  if (!survey.has_samples()) survey = SurveyBlock(block).value_or(Survey());
  survey.block = block;
  return survey;
}

}  // namespace

void BlockWarnings::AboutCleaning(const Beam& beam) {
  const std::optional<std::string> advice = AdviceOnSteps(beam);
  if (advice && IsNew("steps")) Warn(*advice);
}

// The published method takes the lower of two channels for the clean one.
void BlockWarnings::AboutConstantChannels(const MaskRequest& request,
                                          const BlockMask& block) {
  const MaskOptions& applied = block.result.applied;
  if (Remembers(applied) || topics_.contains("constant")) return;
  std::vector<Spectrum> spectra = request.spectra;
  if (request.block &&
      std::ranges::count(applied.statistics, Statistic::kStd)) {
    spectra = {{SurveyOf(request).deviations}};
  }
  for (const Spectrum& spectrum : spectra) {
    if (spectrum.statistic.value_or(Statistic::kStd) != Statistic::kStd) {
      continue;
    }
    const std::string zeros = ZerosNearOutliers(spectrum.values, block.result);
    if (zeros.empty() || !IsNew("constant")) continue;
    Warn("block ", block.index,
         " has constant channels, which get their good neighbours masked; "
         "cure that with --method robust, or with --ignore ",
         zeros);
  }
}

void BlockWarnings::AboutPulses(const MaskRequest& request,
                                const BlockMask& block) {
  if (!request.block || KeepsPulses(block.result.applied) ||
      topics_.contains("pulse")) {
    return;
  }
  const Survey& survey = SurveyOf(request);
  // A channel that stays as it was has been searched already. A pulsar's can
  // stay so too, and get another look at blocks 1, 2, 4, 8 and so on.
  std::vector<float>& before = masked_deviations_[block.beam];
  before.resize(survey.deviations.size(), NAN);
  std::vector<uint32_t> unchanged;
  for (uint32_t c = 0; c < before.size(); ++c) {
    const float now = block.result.mask[c] ? survey.deviations[c] : NAN;
    if (std::abs(now / std::exchange(before[c], now) - 1) < kSameDeviation &&
        !std::has_single_bit(block.index)) {
      unchanged.push_back(c);
    }
  }
  const std::vector<KeptPulse> pulses =
      FindMaskedPulses(survey, request.band, block.result, unchanged);
  if (pulses.empty() || !IsNew("pulse")) return;
  Warn("what looks like a dispersed pulse is masked at sample ",
       block.start_sample + pulses[0].first_sample, ", in channels ",
       pulses[0].first_channel, "-", pulses[0].last_channel,
       block.beam ? absl::StrCat(" of beam ", *block.beam) : "",
       "; pass --keep-pulses to keep it, and any others");
}

void BlockWarnings::About(const MaskRequest& request, const BlockMask& block,
                          const MaskWriter& writer) {
  const bool read_in_pieces = block.samples > 0 && !request.block;
  if (block.samples == 0 || block.samples >= kShortestBlock) {
    AboutConstantChannels(request, block);
    AboutPulses(request, block);
  }
  const MaskResult& result = block.result;
  if (result.discard && IsNew("discard")) {
    Warn("block ", block.index, " is ruined, and is discarded",
         writer.HoldsDiscards()
             ? ""
             : "; a list of channels cannot say so (--format jsonl can)");
  }
  const uint64_t left = block.samples - result.lost_spectra;
  const bool is_lost = left < std::min(kShortestBlock, result.lost_spectra);
  if (is_lost && IsNew("lost")) {
    Warn("block ", block.index, " has only ", left, " of its ", block.samples,
         " spectra, which is too few for a sure mask; the rest are lost");
  }
  if (!is_lost && !result.discard && result.masked_fraction() == 1 &&
      IsNew("full")) {
    Warn("every channel of block ", block.index, " is masked",
         result.mask[0] & kUndefined
             ? ", because its samples are NaN, infinite or constant"
             : "");
  }
  if (!result.masked_samples.empty() && !writer.HoldsSamples() &&
      IsNew("samples")) {
    Warn("--format ", command_.format,
         " cannot hold the samples masked from block ", block.index,
         " on; --format jsonl lists them, and iqrm clean replaces them");
  }
  if (read_in_pieces && NeedsSamples(result.applied) && IsNew("long")) {
    Warn(
        "the server's policy seeks bursts or pulses; to seek them in such long "
        "blocks too, pass ",
        Remembers(result.applied) ? "--method robust" : "--keep-pulses");
  }
  if (command_.mask.time_threshold && !Remembers(result.applied) &&
      IsNew("time")) {
    Warn("--time-threshold has no effect without --method robust");
  }
}

}  // namespace iqrm
