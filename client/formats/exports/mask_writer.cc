#include "client/formats/exports/mask_writer.h"

#include <map>

#include "client/formats/exports/export_formats.h"

namespace iqrm {
namespace {

const std::map<std::string, WriterOr (*)(const Export&)> kFormats = {
    {"csv", CreateCsv},
    {"heimdall", CreateHeimdall},
    {"ignorechan", CreateIgnorechan},
    {"jsonl", CreateJsonl},
    {"killfile", CreateKillfile},
    {"npy", CreateNpy},
    {"pulsarx", CreatePulsarx},
    {"rfifind", CreateRfifind},
    {"sigproc", CreateSigprocList}};

}  // namespace

std::vector<std::string> ExportFormatNames() {
  std::vector<std::string> names;
  names.reserve(kFormats.size());
  for (const auto& [name, create] : kFormats) names.push_back(name);
  return names;
}

WriterOr CreateMaskWriter(const std::string& format, const Export& to) {
  const auto found = kFormats.find(format);
  if (found == kFormats.end()) {
    return WrongCall("unknown format ", Excerpt(format));
  }
  return found->second(to);
}

std::vector<std::string> ExportPaths(const std::string& format,
                                     const std::string& path) {
  return format == "rfifind" ? RfifindPaths(path) : std::vector{path};
}

void Occupancy::Add(const MaskResult& result) {
  ++blocks_;
  counts_.resize(result.mask.size());
  const bool is_lost =
      result.samples > 0 && result.lost_spectra == result.samples;
  if (result.discard || is_lost) return;
  ++usable_;
  for (size_t c = 0; c < counts_.size(); ++c) counts_[c] += result.mask[c] != 0;
}

std::vector<bool> Occupancy::Above(double share) const {
  std::vector<bool> flags(counts_.size());
  for (size_t c = 0; c < flags.size(); ++c) flags[c] = ShareOf(c) > share;
  return flags;
}

std::vector<std::pair<size_t, size_t>> Runs(const std::vector<bool>& flags) {
  std::vector<std::pair<size_t, size_t>> runs;
  for (size_t i = 0; i < flags.size(); ++i) {
    if (!flags[i]) continue;
    if (i == 0 || !flags[i - 1]) runs.emplace_back(i, i);
    runs.back().second = i;
  }
  return runs;
}

}  // namespace iqrm
