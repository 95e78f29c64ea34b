#include "client/cli/mask/checked_input.h"

#include <span>
#include <string>
#include <utility>

#include "client/cli/mask/beam_masker.h"
#include "client/formats/dada/dada_header.h"
#include "core/base/status_macros.h"

namespace iqrm {
namespace {

using Given = std::initializer_list<std::pair<const char*, bool>>;

void WarnOfIdle(Given options, const std::string& because) {
  for (const auto& [name, is_given] : options) {
    if (is_given) Warn(name, " has no effect ", because);
  }
}

void WarnOfIdleOptions(const MaskCommand& c, const Input& input) {
  const std::string on = absl::StrCat("on ", input.file->name(), ", which ");
  if (input.observation) {
    WarnOfIdle({{"--column", !c.read.column.empty()},
                {"--rows", c.read.vector_per_row}},
               on + "holds samples");
  } else {
    WarnOfIdle({{"--statistic", !c.mask.statistics.empty()},
                {"--block-samples", c.block_samples.has_value()},
                {"--time-threshold", c.mask.time_threshold.has_value()},
                {"--keep-pulses", c.mask.keep_pulses.value_or(false)},
                {"--send", c.connection.client.send == Send::kRaw}},
               on + "is read as statistic values");
  }
  WarnOfIdle({{"--decimal", !c.read.decimal_mark.empty() &&
                                input.info.format != kTextFormat}},
             on + "is not text");
  const bool is_npy = input.info.format == kNpyFormat;
  if (is_npy || input.vectors) {
    WarnOfIdle({{"--signed", !c.read.signs.empty()},
                {"--products", !c.read.products.empty()}},
               on + "holds plain numbers");
  }
  WarnOfIdle({{"--samples", !is_npy && !c.read.sample_axes.empty()}},
             on + "is not .npy");
  const bool is_per_block = c.format == "jsonl" || c.format == "csv" ||
                            c.format == "npy" || c.format == "rfifind";
  WarnOfIdle({{"--share", is_per_block && c.share != MaskCommand().share},
              {"--max-dm", c.max_dm && c.format != "rfifind"}},
             "with --format " + c.format);
}

}  // namespace

absl::StatusOr<Input> OpenCheckedInput(const MaskCommand& command) {
  IQRM_ASSIGN_OR_RETURN(auto file, InputFile::Open(command.inputs[0]));
  IQRM_ASSIGN_OR_RETURN(Input input,
                        OpenInput(std::move(file), command.read,
                                  std::span(command.inputs).subspan(1)));
  if (command.expected_channels.value_or(input.info.channels) !=
      input.info.channels) {
    return WrongCall("-f: ", input.file->name(), " has ", input.info.channels,
                     " channels, not ", *command.expected_channels);
  }
  if (command.clean && !input.observation) {
    return input.file->Error("holds statistic values, and no samples to clean");
  }
  if (command.compare && !input.observation) {
    return input.file->Error("holds statistic values; --compare needs samples");
  }
  if (command.clean && input.info.format.starts_with("DADA") &&
      !IsDada(*input.file).value_or(true)) {
    Warn(input.file->name(), ": its copy has no header either; put a copy of ",
         DadaHeaderBeside(input.file->name()), " beside it");
  }
  if (input.info.channels == 1) {
    Warn(input.file->name(),
         ": has one channel, and so nothing to compare it with");
  }
  if (command.clean && command.clean->filter != Filter::kNone &&
      input.info.bits == 1) {
    Warn(input.file->name(),
         ": 1-bit samples clip most of what --filter would take off");
  }
  if (command.clean && command.clean->filter == Filter::kZeroDm) {
    Warn(
        "--filter zero-dm leaves the band's sum almost free of noise, so "
        "PRESTO would clip good samples and find false events; give its "
        "programs -noclip, or use --filter auto");
  }
  IQRM_RETURN_IF_ERROR(OverrideBand(command, input.info));
  WarnOfIdleOptions(command, input);
  return input;
}

}  // namespace iqrm
