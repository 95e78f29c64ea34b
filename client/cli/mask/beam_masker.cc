#include "client/cli/mask/beam_masker.h"

#include <unistd.h>

#include <algorithm>
#include <filesystem>

#include "client/formats/exports/presto_reads.h"
#include "client/formats/tables/channel_list_file.h"
#include "core/base/status_macros.h"
#include "core/base/utf8.h"

namespace iqrm {
namespace {

constexpr uint64_t kDefaultBlockSamples = 4096;

// For metrics and policies, where the user has given none.
std::string FoundName(const MaskCommand& command, const InputInfo& info,
                      const std::string& number) {
  if (!command.default_beam.empty()) return command.default_beam + number;
  const bool is_named = !command.inputs.empty() && command.inputs[0] != "-";
  const std::string name =
      Printable(is_named
                    ? std::filesystem::path(command.inputs[0]).stem().string()
                    : info.source)
          .substr(0, kMaxBeamNameBytes - number.size());
  return name.substr(0, ValidUtf8Prefix(name)) + number;
}

}  // namespace

uint64_t BlockSamples(const MaskCommand& command, const InputInfo& info) {
  if (command.block_samples || command.format != "rfifind") {
    return command.block_samples.value_or(kDefaultBlockSamples);
  }
  const uint64_t unit = info.presto_read_samples;
  return std::max((kDefaultBlockSamples + unit - 1) / unit * unit,
                  PrepdataRead(info, command.max_dm.value_or(0)));
}

absl::Status OverrideBand(const MaskCommand& command, InputInfo& info) {
  if (!command.band) return absl::OkStatus();
  info.frequencies = Frequencies::FromBand(*command.band, info.channels);
  return info.frequencies ? absl::OkStatus()
                          : WrongCall("--band: the width must not be 0");
}

absl::StatusOr<ChannelRanges> IgnoredRanges(const MaskCommand& command) {
  ChannelRanges ranges;
  for (const std::string& text : command.ignore) {
    IQRM_RETURN_IF_ERROR(
        ParseChannelRanges(text, Numbering::kFile, "--ignore", ranges));
  }
  for (const std::string& text : command.ignore_mhz) {
    IQRM_RETURN_IF_ERROR(
        ParseChannelRanges(text, Numbering::kMhz, "--ignore-mhz", ranges));
  }
  for (const std::string& path : command.ignore_files) {
    IQRM_ASSIGN_OR_RETURN(const auto file, InputFile::Open(path));
    IQRM_RETURN_IF_ERROR(ReadChannelList(*file, command.ignore_format,
                                         command.ignore_columns, ranges));
  }
  return ranges;
}

absl::Status CheckBlockFits(const std::string& name, double bytes) {
  if (bytes <= .5 * sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE)) {
    return absl::OkStatus();
  }
  return FileError(name, "a block of ", bytes / 1e9,
                   " GB does not fit in memory; pass fewer --block-samples");
}

std::optional<std::string> AdviceOnSteps(const Beam& beam) {
  // A constant is for tools that look for it.
  const Replacement fill = beam.replacement();
  if (fill == Replacement::kLevel || fill == Replacement::kConstant ||
      beam.steps() <= 1) {
    return std::nullopt;
  }
  return absl::StrCat(
      "the ", std::string(ReplacementName(fill)),
      " fill leaves steps above the noise where the mask changes, which hide "
      "slow pulsars; pass --replace level to leave none");
}

BeamMasker::BeamMasker(const MaskCommand& command, const InputInfo& info,
                       uint32_t beam, std::vector<uint32_t> ignored,
                       Masker& masker)
    : masker_(masker), beam_(command.clean.value_or(BeamOptions())) {
  BeamOptions& options = beam_.options();
  const std::string number = info.beams > 1 ? absl::StrCat("/", beam) : "";
  // Noise follows this name, and must not depend on that of a file or a host.
  options.name = command.beam.value_or("") + number;
  name_ = command.beam ? options.name : FoundName(command, info, number);
  if (info.frequencies) options.band = info.frequencies->band();
  options.mask = command.mask;
  options.mask.ignored_channels = std::move(ignored);
  options.fewest_samples =
      std::min(kShortestBlock, BlockSamples(command, info));
  if (info.beams > 1) block_.beam = beam;
}

void BeamMasker::Ignore(std::span<const uint32_t> channels) {
  also_ignored_.insert(also_ignored_.end(), channels.begin(), channels.end());
  std::ranges::sort(also_ignored_);
  also_ignored_.erase(std::unique(also_ignored_.begin(), also_ignored_.end()),
                      also_ignored_.end());
}

absl::Status BeamMasker::Mask(const Block& whole) {
  return MaskMany({this, 1}, {&whole, 1}).front();
}

std::vector<absl::Status> BeamMasker::MaskMany(std::span<BeamMasker> beams,
                                               std::span<const Block> blocks) {
  for (size_t i = 0; i < beams.size(); ++i) {
    MaskRequest& request = beams[i].request_ = beams[i].beam_.NextRequest();
    request.block = blocks[i];
    request.survey = std::make_shared<Survey>();
    beams[i].MoveOn(CountSamples(blocks[i]).value_or(0));
  }
  return MaskRequests(beams);
}

absl::Status BeamMasker::MaskVector(std::vector<float> values) {
  request_ = beam_.NextRequest();
  request_.spectra = {{std::move(values)}};
  return MaskNext(0);
}

absl::Status BeamMasker::AddPiece(const Block& piece) {
  if (!std::exchange(has_pieces_, true)) {
    request_ = beam_.NextRequest();
    request_.block = piece;
    IQRM_RETURN_IF_ERROR(pieces_.Start(request_, kNoLimits));
  }
  return pieces_.Add(piece.data);
}

absl::Status BeamMasker::MaskPieces() {
  has_pieces_ = false;
  const bool is_up_to_policy = masker_.has_server() && !request_.options.method;
  IQRM_RETURN_IF_ERROR(pieces_.Reduce(request_, is_up_to_policy));
  return MaskNext(request_.samples);
}

absl::Status BeamMasker::MaskNext(uint64_t samples) {
  MoveOn(samples);
  return MaskRequests({this, 1}).front();
}

void BeamMasker::MoveOn(uint64_t samples) {
  request_.beam = name_;
  request_.sequence = block_.index = blocks_++;
  block_.start_sample += std::exchange(block_.samples, samples);
  Ignore(request_.options.ignored_channels);
  request_.options.ignored_channels = std::exchange(also_ignored_, {});
}

std::vector<absl::Status> BeamMasker::MaskRequests(
    std::span<BeamMasker> beams) {
  std::vector<Beam*> cores;
  std::vector<MaskRequest> requests;
  for (BeamMasker& each : beams) {
    cores.push_back(&each.beam_);
    requests.push_back(each.request_);
  }
  std::vector<absl::Status> outcomes =
      Beam::MaskMany(cores, std::move(requests),
                     std::bind_front(&Masker::MaskMany, &beams[0].masker_));
  for (BeamMasker& each : beams) {
    each.block_.result = each.beam_.result();
    each.block_.result.samples = each.block_.samples;
  }
  return outcomes;
}

}  // namespace iqrm
