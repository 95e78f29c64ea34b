#include "client/formats/observations/timeline.h"

#include <array>
#include <cmath>
#include <map>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/base/status_macros.h"
#include "core/base/time.h"

namespace iqrm {
namespace {

// An MJD in a double has steps of 0.6 µs.
constexpr double kClockSeconds = 2e-6;

// What must be the same in every file.
std::array<std::string, 7> Traits(const FileDescription& file) {
  const InputInfo& info = file.info;
  const std::optional<Frequencies>& f = info.frequencies;
  return {absl::StrCat(info.channels, " channels"),
          absl::StrCat(info.bits, " bits"),
          absl::StrCat(info.products, " products"),
          absl::StrFormat("a sample every %.9g s", info.sample_seconds),
          f ? absl::StrFormat("a band from %.9g to %.9g MHz", f->centre(0),
                              f->centre(info.channels - 1))
            : "no band",
          "the source " + Excerpt(info.source),
          file.encoding};
}

absl::Status CheckAlike(const FileDescription& file,
                        const FileDescription& first) {
  const auto own = Traits(file), expected = Traits(first);
  for (size_t i = 0; i < own.size(); ++i) {
    if (own[i] == expected[i]) continue;
    return FileError(file.part.name, "does not belong with ", first.part.name,
                     ": it has ", own[i], ", not ", expected[i]);
  }
  if (file.info.sample_seconds > 0 && std::isfinite(file.info.start_mjd) &&
      std::isfinite(first.info.start_mjd)) {
    return absl::OkStatus();
  }
  return FileError(file.part.name, "cannot be joined to ", first.part.name,
                   " without their start and sampling times");
}

}  // namespace

absl::StatusOr<Timeline> OrderFiles(
    InputFile& first, std::span<const std::string> others,
    const std::function<absl::StatusOr<FileDescription>(InputFile&)>&
        describe) {
  IQRM_ASSIGN_OR_RETURN(const FileDescription model, describe(first));
  Timeline timeline{model.info};
  std::map<double, FileSet::Part> by_start = {
      {model.info.start_mjd, model.part}};
  for (const std::string& path : others) {
    IQRM_ASSIGN_OR_RETURN(const auto input, InputFile::Open(path));
    IQRM_ASSIGN_OR_RETURN(const FileDescription file, describe(*input));
    IQRM_RETURN_IF_ERROR(CheckAlike(file, model));
    const auto [at, is_new] = by_start.emplace(file.info.start_mjd, file.part);
    if (!is_new) {
      return input->Error("overlaps ", at->second.name,
                          ": both start at the same time; mask each beam with "
                          "a command of its own");
    }
    timeline.info.samples =
        timeline.info.samples.value_or(0) + file.info.samples.value_or(0);
  }
  timeline.info.files = by_start.size();
  timeline.info.start_mjd = by_start.begin()->first;
  for (auto& [mjd, part] : by_start) {
    timeline.start_mjds.push_back(mjd);
    timeline.parts.push_back(std::move(part));
  }
  return timeline;
}

absl::StatusOr<uint64_t> Timeline::GapBefore(size_t index,
                                             uint64_t position) const {
  if (index == 0) return 0;
  const double seconds = (start_mjds[index] - info.start_mjd) * kSecondsInDay -
                         position * info.sample_seconds;
  const double gap = std::round(seconds / info.sample_seconds);
  if (gap == 0 || std::abs(seconds) < kClockSeconds) return 0;
  const std::string &name = parts[index].name, &before = parts[index - 1].name;
  const std::string length =
      absl::StrFormat("%.0f samples (%.6g s)", std::abs(gap),
                      std::abs(gap) * info.sample_seconds);
  if (gap < 0) return FileError(name, "overlaps ", before, " by ", length);
  if (!IsCredibleGap(gap, position)) {
    return FileError(name, "does not belong with ", before, ": it starts ",
                     length, " after that ends");
  }
  Warn(name, ": a gap of ", length, " follows ", before,
       "; it counts as lost spectra");
  return static_cast<uint64_t>(gap);
}

}  // namespace iqrm
