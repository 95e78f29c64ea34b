#include "client/cli/mask/statistic_comparison.h"

#include <bit>
#include <numeric>
#include <utility>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "core/base/status_macros.h"

namespace iqrm {
namespace {

// Each further statistic also masks clean channels, so the fewest that find
// this share are recommended.
constexpr double kEnough = .95;
// The tails of the statistics alone give a smaller share than this.
constexpr double kChanceShare = 5e-4;
// A shorter block's statistics are too rough to compare.
constexpr uint64_t kFewestSamples = 64;

absl::Status MaskOn(MaskRequest reduced, size_t spectrum,
                    const MaskOptions& options, Beam& beam) {
  reduced.spectra = {Spectrum(reduced.spectra[spectrum])};
  reduced.options = options;
  return beam.Mask(std::move(reduced));
}

std::string Names(unsigned set) {
  std::vector<std::string> names;
  for (size_t s = 0; s < AllStatistics().size(); ++s) {
    if (set >> s & 1) names.emplace_back(StatisticName(AllStatistics()[s]));
  }
  return absl::StrJoin(names, ",");
}

uint64_t SumWhereMasked(const std::vector<uint64_t>& counts, unsigned set) {
  uint64_t sum = 0;
  for (unsigned by = 0; by < counts.size(); ++by) {
    sum += by & set ? counts[by] : 0;
  }
  return sum;
}

uint64_t Total(const std::vector<uint64_t>& counts) {
  return std::accumulate(counts.begin(), counts.end(), uint64_t{0});
}

}  // namespace

StatisticComparison::StatisticComparison()
    : beams_(AllStatistics().size()),
      strict_beams_(beams_),
      channels_(size_t{1} << beams_.size()),
      spoiled_(channels_) {}

absl::Status StatisticComparison::Observe(const Block& piece) {
  if (!std::exchange(in_block_, true)) {
    const std::span<const Statistic> all = AllStatistics();
    IQRM_RETURN_IF_ERROR(pieces_.Start(
        {.options = {.statistics = {all.begin(), all.end()}}, .block = piece},
        kNoLimits));
  }
  return pieces_.Add(piece.data);
}

absl::Status StatisticComparison::Add(const BlockMask& block) {
  in_block_ = false;
  MaskRequest reduced;
  IQRM_RETURN_IF_ERROR(pieces_.Reduce(reduced, /*in_full=*/true));
  if (block.samples < kFewestSamples) return absl::OkStatus();
  const MaskOptions& options = block.result.applied;
  const MaskOptions strict = BeyondDoubt(options);

  const size_t channels = block.result.mask.size();
  std::vector<Set> masked_by(channels);
  std::vector<uint8_t> clear_reasons(channels);
  for (size_t s = 0; s < beams_.size(); ++s) {
    IQRM_RETURN_IF_ERROR(MaskOn(reduced, s, options, beams_[s]));
    IQRM_RETURN_IF_ERROR(MaskOn(reduced, s, strict, strict_beams_[s]));
    for (size_t c = 0; c < channels; ++c) {
      masked_by[c] |= Set{beams_[s].result().mask[c] != 0} << s;
      clear_reasons[c] |= strict_beams_[s].result().mask[c];
    }
  }
  // A ruined block says nothing about which channels a statistic finds.
  if (clear_reasons[0] & kDiscarded) return absl::OkStatus();
  for (size_t c = 0; c < channels; ++c) {
    if (clear_reasons[c] & kIgnored) continue;
    ++channels_[masked_by[c]];
    spoiled_[masked_by[c]] += clear_reasons[c] != 0;
  }
  return absl::OkStatus();
}

uint64_t StatisticComparison::Masked(Set set) const {
  return SumWhereMasked(channels_, set);
}
uint64_t StatisticComparison::Found(Set set) const {
  return SumWhereMasked(spoiled_, set);
}

StatisticComparison::Set StatisticComparison::Recommended() const {
  const Set all = channels_.size() - 1;
  Set best = all;
  // Of equals, the first is the quickest to measure.
  for (Set set = 1; set < all; ++set) {
    const int more = std::popcount(set) - std::popcount(best);
    if (Found(set) >= kEnough * Found(all) &&
        (more < 0 || (more == 0 && Found(set) > Found(best)))) {
      best = set;
    }
  }
  return best;
}

std::string StatisticComparison::Report() const {
  const double channels = Total(channels_), spoiled = Total(spoiled_);
  if (channels == 0) {
    return absl::StrCat("\nNothing to compare: no block has ", kFewestSamples,
                        " samples and channels to keep.\n");
  }
  const bool is_clean = spoiled <= kChanceShare * channels;
  const Set best = is_clean ? 1 : Recommended();
  std::string text = absl::StrFormat(
      "\nClearly spoiled, by any statistic: %.1f%% of the channels\n\n%-24s "
      "%7s %15s\n",
      100 * spoiled / channels, "Statistic", "Masks", "Finds of those");
  for (Set set = 1; set < channels_.size(); ++set) {
    if (std::popcount(set) > 1) continue;
    absl::StrAppend(&text, Row(set, is_clean));
  }
  if (std::popcount(best) > 1) absl::StrAppend(&text, Row(best, is_clean));
  return absl::StrCat(
      text,
      is_clean ? "\nThere is little to find, and std is the quickest." : "",
      // A statistic that finds more interference finds more bright pulses too.
      "\nRecommended: --statistic ", Names(best),
      " --keep-pulses\nWith iqrm clean, add --replace level.\n");
}

std::string StatisticComparison::Row(Set set, bool is_clean) const {
  return absl::StrFormat(
      "%-24s %6.1f%% %15s\n", Names(set), 100. * Masked(set) / Total(channels_),
      is_clean
          ? "-"
          : absl::StrFormat("%.0f%%", 100. * Found(set) / Total(spoiled_)));
}

}  // namespace iqrm
