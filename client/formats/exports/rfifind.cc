// PRESTO's mask, with the .stats and .inf that its readers expect beside it.
// In all three, channel 0 is the lowest frequency.

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <utility>

#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "client/formats/exports/export_formats.h"
#include "client/formats/exports/presto_reads.h"
#include "client/formats/files/spool.h"
#include "core/base/status_macros.h"

namespace iqrm {
namespace {

template <typename T>
std::span<const std::byte> Bytes(const std::vector<T>& values) {
  return std::as_bytes(std::span(values));
}

// "out" and "out_rfifind.mask" both give "out_rfifind".
std::string Stem(const std::string& path) {
  if (path.ends_with(".mask")) return path.substr(0, path.size() - 5);
  return path.ends_with("_rfifind") ? path : path + "_rfifind";
}

// PRESTO's readers split at "=", and keep a value in 100 bytes.
std::string InfValue(const std::string& text, const char* otherwise) {
  const std::string value = absl::StrReplaceAll(Printable(text), {{"=", "_"}});
  return value.empty() || value == "*" ? otherwise : value.substr(0, 60);
}

class RfifindWriter final : public MaskWriter {
 public:
  explicit RfifindWriter(const Export& to) : to_(to) {
    for (size_t rank = 0; rank < to.info.channels; ++rank) {
      rising_.push_back(to.info.frequencies->rising(rank));
    }
  }

  absl::Status Open() {
    const std::vector<std::string> paths = RfifindPaths(to_.path);
    IQRM_ASSIGN_OR_RETURN(mask_, to_.Create(paths[0]));
    IQRM_ASSIGN_OR_RETURN(stats_, to_.Create(paths[1]));
    IQRM_ASSIGN_OR_RETURN(inf_, to_.Create(paths[2]));
    return absl::OkStatus();
  }

  absl::Status Observe(const Block& piece) override {
    if (!std::exchange(in_block_, true)) {
      IQRM_RETURN_IF_ERROR(accumulator_.Start(piece, {}));
    }
    return accumulator_.Add(piece.data);
  }

  absl::Status Add(const BlockMask& block) override {
    in_block_ = false;
    std::vector<Spectrum> deviations;
    IQRM_RETURN_IF_ERROR(accumulator_.Finish(deviations));
    IQRM_RETURN_IF_ERROR(means_.Write(Bytes(Rising(accumulator_.Means()))));
    IQRM_RETURN_IF_ERROR(
        deviations_.Write(Bytes(Rising(deviations[0].values))));

    samples_ += block.samples;
    occupancy_.Add(block.result);
    const auto masked =
        Where([&](uint32_t c) { return block.result.mask[c] != 0; });
    counts_.push_back(masked.size());
    if (masked.size() < rising_.size()) return lists_.Write(Bytes(masked));
    whole_intervals_.push_back(block.index);
    return absl::OkStatus();
  }

  absl::Status Finish() override {
    IQRM_RETURN_IF_ERROR(WriteMask());
    IQRM_RETURN_IF_ERROR(WriteStats());
    IQRM_RETURN_IF_ERROR(inf_->Write(Inf()));
    // The mask comes last, so that it never appears without the others.
    IQRM_RETURN_IF_ERROR(inf_->Commit());
    IQRM_RETURN_IF_ERROR(stats_->Commit());
    return mask_->Commit();
  }

 private:
  template <typename Predicate>
  std::vector<int32_t> Where(Predicate is_masked) const {
    std::vector<int32_t> channels;
    for (size_t i = 0; i < rising_.size(); ++i) {
      if (is_masked(rising_[i])) channels.push_back(i);
    }
    return channels;
  }

  // PRESTO fills masked data from these values, so they must be finite.
  std::vector<float> Rising(const std::vector<float>& values) const {
    std::vector<float> rising;
    for (const uint32_t c : rising_) {
      rising.push_back(std::isfinite(values[c]) ? values[c] : 0);
    }
    return rising;
  }

  double LowestCentre() const {
    return to_.info.frequencies->centre(rising_[0]);
  }
  double Width() const {
    const Frequencies& f = *to_.info.frequencies;
    if (f.band()) return std::abs(f.band()->channel_width_mhz);
    return (f.centre(rising_.back()) - LowestCentre()) / (rising_.size() - 1);
  }
  std::vector<int32_t> Shape() const {
    return {static_cast<int32_t>(rising_.size()),
            static_cast<int32_t>(counts_.size()),
            static_cast<int32_t>(to_.block_samples)};
  }

  // PRESTO divides a read's start by this. Were that to round down into the
  // interval before, a read as long as an interval would skip its own.
  double IntervalSeconds() const {
    const double sample = to_.info.sample_seconds;
    double seconds = to_.block_samples * sample;
    for (size_t i = 1; i < counts_.size(); ++i) {
      const double start = i * to_.block_samples * sample;
      while (start / seconds < i) seconds = std::nextafter(seconds, 0);
    }
    return seconds;
  }

  void WarnOfNoneThroughout() const {
    // On a tie, an edge channel is the least loss.
    const uint32_t most = std::ranges::max(
        rising_, {}, [&](uint32_t c) { return occupancy_.ShareOf(c); });
    if (occupancy_.ShareOf(most) == 0) return;
    Warn(
        "no channel is masked in every block, so PRESTO will give the end of "
        "each interval the next one's channels; pass --ignore ",
        most, " to cure that");
  }

  absl::Status WriteMask() {
    // rfifind's own default thresholds lead. No reader masks by them.
    IQRM_RETURN_IF_ERROR(mask_->Write(
        Bytes<double>({10, 4, to_.info.start_mjd, IntervalSeconds(),
                       LowestCentre(), Width()})));
    const auto throughout =
        Where([&](uint32_t c) { return occupancy_.ShareOf(c) == 1; });
    if (throughout.empty()) WarnOfNoneThroughout();
    std::vector<int32_t> numbers = Shape();
    for (const auto* list : {&throughout, &std::as_const(whole_intervals_)}) {
      numbers.push_back(list->size());
      numbers.insert(numbers.end(), list->begin(), list->end());
    }
    IQRM_RETURN_IF_ERROR(mask_->Write(Bytes(numbers)));
    IQRM_RETURN_IF_ERROR(mask_->Write(Bytes(counts_)));
    return lists_.CopyTo(*mask_);
  }

  absl::Status WriteStats() {
    IQRM_RETURN_IF_ERROR(stats_->Write(Bytes(Shape())));
    IQRM_RETURN_IF_ERROR(stats_->Write(Bytes<int32_t>({5, 2})));
    // IQRM takes no Fourier transform, so the peak powers are 0.
    const std::vector<float> powers(rising_.size());
    for (size_t i = 0; i < counts_.size(); ++i) {
      IQRM_RETURN_IF_ERROR(stats_->Write(Bytes(powers)));
    }
    IQRM_RETURN_IF_ERROR(means_.CopyTo(*stats_));
    return deviations_.CopyTo(*stats_);
  }

  std::string Inf() const {
    const InputInfo& info = to_.info;
    const auto exact = [](double value) {
      return absl::StrFormat("%.15g", value);
    };
    const std::pair<const char*, std::string> lines[] = {
        {"Data file name without suffix",
         InfValue(std::filesystem::path(Stem(to_.path)).filename(), "mask")},
        {"Telescope used", InfValue(info.telescope, "Unknown")},
        {"Instrument used", "Unknown"},
        {"Object being observed", InfValue(info.source, "Unknown")},
        {"J2000 Right Ascension (hh:mm:ss.ssss)",
         InfValue(info.right_ascension, "00:00:00.0")},
        {"J2000 Declination     (dd:mm:ss.ssss)",
         InfValue(info.declination, "00:00:00.0")},
        {"Data observed by", "Unknown"},
        {"Epoch of observation (MJD)",
         absl::StrFormat("%.15f", info.start_mjd)},
        {"Barycentered?           (1 yes, 0 no)", "0"},
        {"Number of bins in the time series", absl::StrCat(samples_)},
        {"Width of each time series bin (sec)", exact(info.sample_seconds)},
        {"Any breaks in the data? (1 yes, 0 no)", "0"},
        {"Type of observation (EM band)", "Radio"},
        {"Beam diameter (arcsec)", "0"},
        {"Dispersion measure (cm-3 pc)", "0"},
        {"Central freq of low channel (MHz)", exact(LowestCentre())},
        {"Total bandwidth (MHz)", exact(Width() * info.channels)},
        {"Number of channels", absl::StrCat(info.channels)},
        {"Channel bandwidth (MHz)", exact(Width())},
        {"Data analyzed by", "iqrm"}};
    std::string text;
    for (const auto& [label, value] : lines) {
      absl::StrAppendFormat(&text, " %-39s=  %s\n", label, value);
    }
    return text + " Any additional notes:\n    Masked by iqrm " IQRM_VERSION
                  ".\n";
  }

  const Export& to_;
  std::vector<uint32_t> rising_;
  std::unique_ptr<OutputFile> mask_, stats_, inf_;
  StatisticAccumulator accumulator_;
  bool in_block_ = false;
  uint64_t samples_ = 0;
  Occupancy occupancy_;
  std::vector<int32_t> counts_, whole_intervals_;
  Spool lists_, means_, deviations_;
};

absl::Status CheckHighestDm(const Export& to) {
  const InputInfo& info = to.info;
  if (to.block_samples > INT32_MAX) {
    return WrongCall("--max-dm: its sweep is too long for an rfifind interval");
  }
  // A single interval cannot be skipped.
  if (info.samples.value_or(UINT64_MAX) <= to.block_samples) {
    return absl::OkStatus();
  }
  const uint64_t read = PrepdataRead(info, to.max_dm.value_or(0));
  if (to.max_dm && read > to.block_samples) {
    return WrongCall("--max-dm ", *to.max_dm, " needs --block-samples ", read,
                     " or more");
  }
  if (read > to.block_samples) {
    Warn(
        "prepdata skips intervals this short at any DM; pass --max-dm instead "
        "of --block-samples");
  } else if (!to.max_dm && SweepPerDm(info) > 0) {
    const uint64_t longest = to.block_samples / read * read;
    Tell(absl::StrCat("prepdata applies all of this mask up to DM ",
                      std::floor(10 * longest / SweepPerDm(info)) / 10,
                      "; for more, pass --max-dm"));
  }
  return absl::OkStatus();
}

}  // namespace

std::vector<std::string> RfifindPaths(const std::string& path) {
  const std::string stem = Stem(path);
  return {stem + ".mask", stem + ".stats", stem + ".inf"};
}

WriterOr CreateRfifind(const Export& to) {
  if (to.path == "-") {
    return WrongCall(
        "--format rfifind writes three files; give their name with -o");
  }
  if (to.info.sample_seconds == 0 || !to.info.frequencies) {
    return WrongCall(
        "--format rfifind needs an observation that gives its "
        "sampling time and frequencies");
  }
  IQRM_RETURN_IF_ERROR(CheckHighestDm(to));
  if (to.block_samples % to.info.presto_read_samples != 0) {
    Warn("PRESTO reads ", to.info.presto_read_samples,
         " samples at a time, and masks "
         "most exactly when --block-samples is a multiple of that");
  }
  auto writer = std::make_unique<RfifindWriter>(to);
  IQRM_RETURN_IF_ERROR(writer->Open());
  return writer;
}

}  // namespace iqrm
