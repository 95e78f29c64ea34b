// Formats that hold one list of channels for the whole observation.

#include <utility>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "client/formats/exports/export_formats.h"
#include "core/base/status_macros.h"

namespace iqrm {
namespace {

using Flags = std::vector<bool>;

class ListWriter final : public MaskWriter {
 public:
  using Format = std::string (*)(const Flags& masked, const InputInfo& info);

  static WriterOr Create(const Export& to, Format format) {
    auto writer = std::make_unique<ListWriter>(to, format);
    IQRM_ASSIGN_OR_RETURN(writer->output_, to.Create(to.path));
    return writer;
  }

  ListWriter(const Export& to, Format format) : to_(to), format_(format) {}

  absl::Status Add(const BlockMask& block) override {
    occupancy_.Add(block.result);
    return absl::OkStatus();
  }

  bool HoldsDiscards() const override { return false; }

  absl::Status Finish() override {
    const Flags masked = occupancy_.Above(to_.share);
    if (Runs(masked).empty()) {
      Warn("no channel is masked in more than ", 100 * to_.share,
           "% of the blocks");
    }
    IQRM_RETURN_IF_ERROR(output_->Write(format_(masked, to_.info)));
    return output_->Commit();
  }

 private:
  const Export& to_;
  const Format format_;
  std::unique_ptr<OutputFile> output_;
  Occupancy occupancy_;
};

Flags ByRisingFrequency(const Flags& masked, const Frequencies& frequencies) {
  Flags rising;
  for (size_t rank = 0; rank < masked.size(); ++rank) {
    rising.push_back(masked[frequencies.rising(rank)]);
  }
  return rising;
}

std::string Heimdall(const Flags& masked, const InputInfo&) {
  std::vector<std::string> words;
  for (const auto& [first, last] : Runs(masked)) {
    words.push_back(absl::StrCat("-zap_chans ", first, " ", last));
  }
  return absl::StrJoin(words, " ") + '\n';
}

std::string Killfile(const Flags& masked, const InputInfo&) {
  std::string text;
  for (const bool is_masked : masked) text += is_masked ? "0\n" : "1\n";
  return text;
}

std::string Ignorechan(const Flags& masked, const InputInfo& info) {
  std::vector<std::string> words;
  for (const auto& [first, last] :
       Runs(info.frequencies ? ByRisingFrequency(masked, *info.frequencies)
                             : masked)) {
    words.push_back(first == last ? absl::StrCat(first)
                                  : absl::StrCat(first, ":", last));
  }
  // PRESTO never returns from an empty line, but finds no range in a comma.
  // Without the newline, it loses the last character.
  return (words.empty() ? "," : absl::StrJoin(words, ",")) + '\n';
}

std::string SigprocList(const Flags& masked, const InputInfo&) {
  std::string text;
  for (size_t c = 0; c < masked.size(); ++c) {
    if (masked[c]) absl::StrAppend(&text, c + 1, "\n");
  }
  return text;
}

std::string Pulsarx(const Flags& masked, const InputInfo& info) {
  const Frequencies& f = *info.frequencies;
  std::vector<std::string> words;
  for (const auto& [first, last] : Runs(ByRisingFrequency(masked, f))) {
    // A quarter of a channel is safe from rounding both ways.
    const uint32_t low = f.rising(first), high = f.rising(last);
    words.push_back(absl::StrFormat("zap %.12g %.12g",
                                    f.centre(low) - f.width(low) / 4,
                                    f.centre(high) + f.width(high) / 4));
  }
  return absl::StrJoin(words, " ") + '\n';
}

}  // namespace

WriterOr CreateHeimdall(const Export& to) {
  return ListWriter::Create(to, Heimdall);
}

WriterOr CreateKillfile(const Export& to) {
  return ListWriter::Create(to, Killfile);
}

WriterOr CreateIgnorechan(const Export& to) {
  if (!to.info.frequencies) {
    Warn(to.input.name(),
         ": gives no frequencies; taking channel 0 as the "
         "lowest (--band says otherwise)");
  }
  return ListWriter::Create(to, Ignorechan);
}

WriterOr CreateSigprocList(const Export& to) {
  return ListWriter::Create(to, SigprocList);
}

WriterOr CreatePulsarx(const Export& to) {
  if (!to.info.frequencies) {
    return WrongCall(
        "--format pulsarx: the input gives no frequencies; pass --band");
  }
  return ListWriter::Create(to, Pulsarx);
}

}  // namespace iqrm
