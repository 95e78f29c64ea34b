// `iqrm mask` and `iqrm clean`: one pass over the input, a block at a time.

#include <algorithm>
#include <deque>
#include <memory>
#include <optional>
#include <utility>

#include "client/cli/commands.h"
#include "client/cli/mask/beam_masker.h"
#include "client/cli/mask/block_warnings.h"
#include "client/cli/mask/checked_input.h"
#include "client/cli/mask/output_paths.h"
#include "client/cli/mask/summary.h"
#include "client/cli/plot/plot.h"
#include "client/cli/progress.h"
#include "client/modules/modules.h"
#include "core/base/crew.h"
#include "core/base/status_macros.h"
#include "core/request/internal.h"

namespace iqrm {
namespace {

// Where only statistics are needed, a block is read in pieces of about this
// size, which stay in the cache between the read and the kernel.
constexpr size_t kPieceBytes = size_t{1} << 21;
// A block of this many values is held whole, to warn of a pulse that it loses,
// and in case a server's policy needs its samples.
constexpr uint64_t kModestBlock = uint64_t{1} << 24;

bool IsFiltered(const MaskCommand& command) {
  return command.clean && command.clean->filter != Filter::kNone;
}

class MaskRun {
 public:
  MaskRun(const MaskCommand& command, Input input, Masker masker)
      : command_(command),
        input_(std::move(input)),
        masker_(std::move(masker)),
        block_samples_(BlockSamples(command, input_.info)) {}

  absl::Status Run() {
    IQRM_ASSIGN_OR_RETURN(const ChannelRanges ranges, IgnoredRanges(command_));
    IQRM_ASSIGN_OR_RETURN(const std::vector<uint32_t> ignored,
                          ResolveChannelRanges(ranges, input_.info));
    IQRM_RETURN_IF_ERROR(OpenSharedOutputs());
    for (uint32_t i = 0; i < input_.info.beams; ++i) {
      beams_.push_back({BeamMasker(command_, input_.info, i, ignored, masker_),
                        {*input_.file, input_.info, command_.output,
                         block_samples_, command_.share, command_.max_dm}});
      IQRM_RETURN_IF_ERROR(OpenOutputsOf(beams_.back()));
    }
    IQRM_RETURN_IF_ERROR(input_.observation ? MaskObservation()
                                            : MaskVectors());
    for (Lane& beam : beams_) {
      if (beam.writer) IQRM_RETURN_IF_ERROR(beam.writer->Finish());
      if (beam.plot) IQRM_RETURN_IF_ERROR(beam.plot->Finish());
    }
    return summary_ ? summary_->Commit() : absl::OkStatus();
  }

 private:
  // A beam, and where its masks go.
  struct Lane {
    BeamMasker masker;
    Export to;
    std::unique_ptr<MaskWriter> writer;  // Null to share the first beam's.
    std::unique_ptr<Plot> plot;
  };

  MaskWriter& WriterOf(Lane& beam) {
    return *(beam.writer ? beam : beams_[0]).writer;
  }

  absl::StatusOr<std::unique_ptr<OutputFile>> CreateBinary(
      const std::string& path, Replaces kind) const {
    IQRM_ASSIGN_OR_RETURN(auto file,
                          CreateOutput(path, kind, input_.file.get()));
    IQRM_RETURN_IF_ERROR(file->ExpectBinary());
    return file;
  }

  absl::Status OpenSharedOutputs() {
    IQRM_RETURN_IF_ERROR(PrepareOutputs(command_, input_.info.beams));
    if (command_.clean) {
      if (!WritesToFolder(command_)) {
        IQRM_ASSIGN_OR_RETURN(
            only_copy_, CreateBinary(command_.output, Replaces::kAnything));
      }
      input_.observation->CopyTo([this](const std::string& name) {
        return only_copy_ ? std::move(only_copy_)
                          : CreateBinary(CopyPath(command_, name),
                                         Replaces::kAnything);
      });
    }
    // The summary stays out of the data's way.
    const bool is_in_the_way =
        command_.clean && (command_.plot == "-" ||
                           (only_copy_ && only_copy_->IsStandardOutput()));
    if (command_.format == "summary" && !is_in_the_way) {
      IQRM_ASSIGN_OR_RETURN(summary_,
                            CreateOutput(command_.clean ? "-" : command_.output,
                                         Replaces::kReport, input_.file.get()));
    }
    return absl::OkStatus();
  }

  // Of several beams, each has its own file, but for the summary and jsonl.
  absl::Status OpenOutputsOf(Lane& beam) {
    const std::optional<uint32_t> number = beam.masker.block().beam;
    const bool is_shared =
        command_.format == "summary" || command_.format == "jsonl";
    if (number && (IsStream(command_.plot) ||
                   (!is_shared && IsStream(command_.output)))) {
      return WrongCall(input_.file->name(), ": each of its ", input_.info.beams,
                       " beams gets a file of this format; give them a name");
    }
    if (!is_shared) beam.to.path = BeamPath(command_.output, number);
    if (command_.format == "summary") {
      beam.writer =
          CreateSummary(beam.to, masker_, command_.compare, summary_.get());
    } else if (!is_shared || beams_.size() == 1) {
      IQRM_ASSIGN_OR_RETURN(beam.writer,
                            CreateMaskWriter(command_.format, beam.to));
    }
    if (command_.plot.empty()) return absl::OkStatus();
    IQRM_RETURN_IF_ERROR(LoadModule("cairo"));
    IQRM_ASSIGN_OR_RETURN(
        auto file,
        CreateBinary(BeamPath(command_.plot, number), Replaces::kReport));
    beam.plot =
        std::make_unique<Plot>(input_, std::move(file), IsFiltered(command_));
    return absl::OkStatus();
  }

  absl::Status MaskVectors() {
    Lane& beam = beams_[0];
    while (true) {
      IQRM_ASSIGN_OR_RETURN(std::vector<float> values, input_.vectors->Next());
      if (values.empty()) return absl::OkStatus();
      if (beam.plot) beam.plot->AddBefore(values);
      IQRM_RETURN_IF_ERROR(beam.masker.MaskVector(std::move(values)));
      IQRM_RETURN_IF_ERROR(Report(beam));
    }
  }

  absl::Status MaskObservation() {
    IQRM_ASSIGN_OR_RETURN(const size_t piece_samples, PieceSamples());
    Progress progress(input_.info.samples);
    uint64_t done = 0;
    for (size_t loaded = 1; loaded > 0; done += loaded) {
      progress.Update(done);
      const uint64_t in_block = done % block_samples_;
      IQRM_ASSIGN_OR_RETURN(
          loaded, input_.observation->Load(
                      std::min(piece_samples, block_samples_ - in_block)));
      const bool ends_pieces =
          !NeedsWholeBlocks() &&
          (loaded > 0 ? in_block + loaded == block_samples_ : in_block > 0);
      for (size_t i = 0; i < beams_.size(); ++i) {
        input_.observation->SelectBeam(i);
        if (loaded > 0) IQRM_RETURN_IF_ERROR(TakeLoaded(beams_[i]));
        if (!ends_pieces) continue;
        IQRM_RETURN_IF_ERROR(beams_[i].masker.MaskPieces());
        IQRM_RETURN_IF_ERROR(Report(beams_[i]));
      }
    }
    return done > 0 ? absl::OkStatus()
                    : input_.file->Error("is empty: it holds only padding");
  }

  bool NeedsWholeBlocks() const {
    return command_.clean || masker_.sends_raw() || !IsPlain(command_.mask) ||
           block_samples_ * input_.info.channels <= kModestBlock ||
           input_.info.whole_blocks;
  }

  absl::StatusOr<size_t> PieceSamples() const {
    const InputInfo& info = input_.info;
    const size_t spectrum_bits =
        info.beams * info.products * info.channels * info.bits;
    if (!NeedsWholeBlocks()) {
      return std::max(kShortestBlock, kPieceBytes * 8 / spectrum_bits);
    }
    const double bytes =
        spectrum_bits / 8. *
        std::min(block_samples_, info.samples.value_or(UINT64_MAX));
    IQRM_RETURN_IF_ERROR(CheckBlockFits(input_.file->name(), bytes));
    return block_samples_;
  }

  // Measures a piece, or does all that there is to do with a whole block.
  absl::Status TakeLoaded(Lane& beam) {
    Observation& observation = *input_.observation;
    const Block loaded = observation.Intensity();
    IQRM_RETURN_IF_ERROR(WriterOf(beam).Observe(loaded));
    if (beam.plot) beam.plot->AddBefore(loaded);
    beam.masker.Ignore(observation.KnownBadChannels());
    if (!NeedsWholeBlocks()) return beam.masker.AddPiece(loaded);

    IQRM_RETURN_IF_ERROR(beam.masker.Mask(loaded));
    IQRM_RETURN_IF_ERROR(Report(beam));
    if (!command_.clean) return absl::OkStatus();
    IQRM_RETURN_IF_ERROR(observation.Clean(beam.masker.beam()));
    warnings_.AboutCleaning(beam.masker.beam());
    if (IsFiltered(command_)) {
      WriterOf(beam).AddFiltered(beam.masker.block(),
                                 beam.masker.beam().removed());
    }
    if (beam.plot) beam.plot->AddAfter(observation.Intensity());
    return absl::OkStatus();
  }

  absl::Status Report(Lane& beam) {
    const BlockMask& block = beam.masker.block();
    warnings_.About(beam.masker.request(), block, WriterOf(beam));
    if (beam.plot) beam.plot->AddMask(block);
    return WriterOf(beam).Add(block);
  }

  const MaskCommand& command_;
  Input input_;
  Masker masker_;
  const uint64_t block_samples_;
  std::unique_ptr<OutputFile> only_copy_;  // Until the observation takes it.
  std::unique_ptr<OutputFile> summary_;    // Null for standard error.
  std::deque<Lane> beams_;                 // Writers refer to them.
  BlockWarnings warnings_{command_};
};

}  // namespace

absl::Status Run(const MaskCommand& command) {
  IQRM_ASSIGN_OR_RETURN(Input input, OpenCheckedInput(command));
  IQRM_ASSIGN_OR_RETURN(Masker masker, Masker::Create(command.connection));
  const Crew crew(command.threads,
                  BlockSamples(command, input.info) * input.info.channels);
  return MaskRun(command, std::move(input), std::move(masker)).Run();
}

}  // namespace iqrm
