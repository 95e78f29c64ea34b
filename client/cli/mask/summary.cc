#include "client/cli/mask/summary.h"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <iostream>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "client/cli/mask/statistic_comparison.h"
#include "core/base/mask_bytes.h"
#include "core/base/status_macros.h"
#include "core/request/internal.h"

namespace iqrm {
namespace {

// The rest are for --format jsonl.
constexpr size_t kMostRanges = 100;

std::string Count(uint64_t count, const char* noun) {
  return absl::StrCat(count, " ", noun, count == 1 ? "" : "s");
}

class Summary final : public MaskWriter {
 public:
  Summary(const Export& to, const Masker& masker, bool compare,
          OutputFile* output)
      : to_(to), masker_(masker), output_(output) {
    if (compare) comparison_.emplace();
  }

  absl::Status Observe(const Block& piece) override {
    return comparison_ ? comparison_->Observe(piece) : absl::OkStatus();
  }

  absl::Status Add(const BlockMask& block) override {
    const double fraction = block.result.masked_fraction();
    occupancy_.Add(block.result);
    beam_ = block.beam;
    samples_ += block.samples;
    total_ += fraction;
    least_ = std::min(least_, fraction);
    most_ = std::max(most_, fraction);
    applied_ = block.result.applied;
    lost_ += block.result.lost_samples;
    lossy_blocks_ += block.result.lost_samples > 0;
    discarded_ += block.result.discard;
    bursts_ += block.result.masked_samples.size();
    burst_samples_ += block.result.masked_sample_count();
    const std::vector<KeptPulse>& pulses = block.result.kept_pulses;
    if (pulses_ == 0 && !pulses.empty()) {
      first_pulse_ = block.start_sample + pulses[0].first_sample;
    }
    pulses_ += pulses.size();
    most_dead_ = std::max(most_dead_, CountMasked(block.result.mask, kDead));
    return comparison_ ? comparison_->Add(block) : absl::OkStatus();
  }

  void AddFiltered(const BlockMask& block, double removed) override {
    removed_squares_ =
        removed_squares_.value_or(0) + removed * removed * block.samples;
    filtered_ += removed > 0;
  }

  bool HoldsSamples() const override { return true; }

  absl::Status Finish() override {
    const std::string text = Data() + Lost() + Method() + Masked() + Robust() +
                             Pulses() + Filtered() + Speed() +
                             (comparison_ ? comparison_->Report() : Ranges());
    if (!output_) {
      std::cerr << text;
      return absl::OkStatus();
    }
    return output_->Write(text);
  }

 private:
  std::string Data() const {
    const InputInfo& info = to_.info;
    std::string text = absl::StrCat(beam_ > 0 ? "\n" : "", "Input    ",
                                    Printable(to_.input.name()));
    if (info.files > 1) {
      absl::StrAppend(&text, " and ", Count(info.files - 1, "more file"));
    }
    if (beam_) absl::StrAppend(&text, ", beam ", *beam_);
    absl::StrAppend(&text, ": ", info.format);
    if (info.bits > 0) absl::StrAppend(&text, ", ", Count(info.bits, "bit"));
    if (info.products > 1) {
      absl::StrAppend(&text, ", ", info.products, " products");
    }
    if (!info.source.empty()) {
      absl::StrAppend(&text, ", source ", Excerpt(info.source));
    }
    absl::StrAppend(&text, "\nBand     ", Count(info.channels, "channel"));
    if (info.frequencies) {
      absl::StrAppendFormat(&text, ", %g to %g MHz",
                            info.frequencies->lowest_edge(),
                            info.frequencies->highest_edge());
    }
    if (samples_ == 0) {
      return absl::StrCat(text, "\nLength   ",
                          Count(occupancy_.blocks(), "vector"), "\n");
    }
    absl::StrAppend(&text, "\nLength   ", Count(samples_, "sample"));
    if (Duration() > 0) absl::StrAppendFormat(&text, " (%.4g s)", Duration());
    return absl::StrCat(text, " in ", Count(occupancy_.blocks(), "block"),
                        "\n");
  }

  std::string Lost() const {
    if (lost_ == 0) return "";
    return absl::StrFormat("Lost     %s (%.2f%%), in %s\n",
                           Count(lost_, "sample"), 100. * lost_ / samples_,
                           Count(lossy_blocks_, "block"));
  }

  std::string Method() const {
    std::vector<std::string> names;
    for (const Statistic s : applied_.statistics) {
      names.emplace_back(StatisticName(s));
    }
    return absl::StrFormat(
        "Method   %sIQRM%s%s, radius %d, threshold %g; computed %s\n",
        Remembers(applied_) ? "robust " : "", names.empty() ? "" : " on ",
        absl::StrJoin(names, " and "), applied_.radius.value_or(0),
        applied_.threshold.value_or(0), Printable(masker_.Description()));
  }

  std::string Masked() const {
    const double mean = total_ / occupancy_.blocks();
    if (occupancy_.blocks() == 1) {
      return absl::StrFormat("Masked   %.0f of %d channels (%.1f%%)\n",
                             mean * to_.info.channels, to_.info.channels,
                             100 * mean);
    }
    return absl::StrFormat(
        "Masked   %.1f%% of the channels on average, %.1f%% to %.1f%% in a "
        "block\n",
        100 * mean, 100 * least_, 100 * most_);
  }

  std::string Robust() const {
    if (!Remembers(applied_)) return "";
    std::string text = absl::StrCat(
        "Dead     ", occupancy_.blocks() > 1 && most_dead_ > 0 ? "up to " : "",
        Count(most_dead_, "channel"), "\n");
    if (samples_ > 0 && MasksInTime(applied_)) {
      absl::StrAppendFormat(&text, "Bursts   %d, over %s (%.2f%%)\n", bursts_,
                            Count(burst_samples_, "sample"),
                            100. * burst_samples_ / samples_);
    }
    return absl::StrCat(text, "Ruined   ",
                        Count(discarded_, samples_ > 0 ? "block" : "vector"),
                        "\n");
  }

  std::string Pulses() const {
    if (!KeepsPulses(applied_) || samples_ == 0) return "";
    if (pulses_ == 0) return "Pulses   none found in the masked channels\n";
    return absl::StrCat("Pulses   ", pulses_, " kept, ",
                        pulses_ > 1 ? "the first " : "", "at sample ",
                        first_pulse_, "\n");
  }

  std::string Filtered() const {
    if (!removed_squares_) return "";
    if (filtered_ == 0) return "Filter   found nothing to remove\n";
    return absl::StrFormat(
        "Filter   removed %.1f%% of the unmasked samples' rms, in %d of %s\n",
        100 * std::sqrt(*removed_squares_ / samples_), filtered_,
        Count(occupancy_.blocks(), "block"));
  }

  std::string Speed() const {
    const std::chrono::duration<double> spent =
        std::chrono::steady_clock::now() - start_;
    if (Duration() == 0) return "";
    const double ratio = Duration() / spent.count();
    return absl::StrFormat("Speed    %.*f times %s than real time (%.3f s)\n",
                           std::max(ratio, 1 / ratio) < 10,
                           std::max(ratio, 1 / ratio),
                           ratio >= 1 ? "faster" : "slower", spent.count());
  }

  std::string Ranges() const {
    const auto runs = Runs(occupancy_.Above(to_.share));
    const std::optional<Frequencies>& f = to_.info.frequencies;
    std::string text =
        absl::StrFormat("\nMasked in more than %g%% of the blocks:%s\n",
                        100 * to_.share, runs.empty() ? " nothing" : "");
    for (const auto& [first, last] :
         std::span(runs).first(std::min(runs.size(), kMostRanges))) {
      const std::string channels =
          first == last ? absl::StrCat("channel  ", first)
                        : absl::StrCat("channels ", first, "-", last);
      if (!f) {
        absl::StrAppend(&text, "  ", channels, "\n");
        continue;
      }
      absl::StrAppendFormat(
          &text, "  %-22s %9.3f - %9.3f MHz\n", channels,
          std::min(f->lower_edge(first), f->lower_edge(last)),
          std::max(f->upper_edge(first), f->upper_edge(last)));
    }
    if (runs.size() > kMostRanges) {
      absl::StrAppend(&text, "  and ", runs.size() - kMostRanges,
                      " more ranges; --format jsonl lists every channel\n");
    }
    return text;
  }

  double Duration() const { return samples_ * to_.info.sample_seconds; }

  const Export to_;
  const Masker& masker_;
  OutputFile* const output_;
  std::optional<uint32_t> beam_;
  const std::chrono::steady_clock::time_point start_ =
      std::chrono::steady_clock::now();
  Occupancy occupancy_;
  MaskOptions applied_;
  std::optional<StatisticComparison> comparison_;
  uint64_t samples_ = 0, discarded_ = 0, bursts_ = 0, burst_samples_ = 0;
  uint64_t lost_ = 0, lossy_blocks_ = 0, pulses_ = 0, first_pulse_ = 0;
  uint32_t most_dead_ = 0;
  uint64_t filtered_ = 0;                    // Blocks.
  std::optional<double> removed_squares_;    // Set if there is a filter.
  double total_ = 0, least_ = 1, most_ = 0;  // Of the masked fractions.
};

}  // namespace

std::unique_ptr<MaskWriter> CreateSummary(const Export& to,
                                          const Masker& masker, bool compare,
                                          OutputFile* output) {
  return std::make_unique<Summary>(to, masker, compare, output);
}

}  // namespace iqrm
