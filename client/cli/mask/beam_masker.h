// One beam of an input: its options, and the place of each of its blocks.

#ifndef IQRM_CLIENT_CLI_MASK_BEAM_MASKER_H_
#define IQRM_CLIENT_CLI_MASK_BEAM_MASKER_H_

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "client/cli/mask/masker.h"
#include "client/cli/options.h"
#include "client/formats/exports/mask_writer.h"
#include "client/formats/tables/channel_ranges.h"
#include "core/request/internal.h"

namespace iqrm {

// A last block that is shorter keeps the channel mask of the one before.
inline constexpr uint64_t kShortestBlock = 64;

// What the command's options come to for an input.
uint64_t BlockSamples(const MaskCommand& command, const InputInfo& info);
absl::Status OverrideBand(const MaskCommand& command, InputInfo& info);
absl::StatusOr<ChannelRanges> IgnoredRanges(const MaskCommand& command);

// Refuses a block that would take over half of the machine's memory.
absl::Status CheckBlockFits(const std::string& name, double bytes);

// What to say once a beam's replacement does harm, and otherwise nothing.
std::optional<std::string> AdviceOnSteps(const Beam& beam);

class BeamMasker {
 public:
  // `masker` must outlive this.
  BeamMasker(const MaskCommand& command, const InputInfo& info, uint32_t beam,
             std::vector<uint32_t> ignored, Masker& masker);

  Beam& beam() { return beam_; }
  const Beam& beam() const { return beam_; }
  // For an input whose first samples are gone.
  void StartAt(uint64_t sample) { block_.start_sample = sample; }
  // Ignores more channels, in the next block alone.
  void Ignore(std::span<const uint32_t> channels);

  // Each of the Mask calls moves on to a new block, even if it fails.
  absl::Status Mask(const Block& whole);
  // With a block for each of some beams, which share a Masker.
  static std::vector<absl::Status> MaskMany(std::span<BeamMasker> beams,
                                            std::span<const Block> blocks);
  absl::Status MaskVector(std::vector<float> values);
  absl::Status AddPiece(const Block& piece);
  absl::Status MaskPieces();

  // These concern the block that was last masked.
  const BlockMask& block() const { return block_; }
  const MaskRequest& request() const { return request_; }

 private:
  // Completes `request_`, which has its input.
  void MoveOn(uint64_t samples);
  static std::vector<absl::Status> MaskRequests(std::span<BeamMasker> beams);
  absl::Status MaskNext(uint64_t samples);

  Masker& masker_;
  Beam beam_;
  std::string name_;
  std::vector<uint32_t> also_ignored_;
  PiecewiseMask pieces_;
  bool has_pieces_ = false;
  uint64_t blocks_ = 0;
  MaskRequest request_;
  BlockMask block_;
};

}  // namespace iqrm

#endif  // IQRM_CLIENT_CLI_MASK_BEAM_MASKER_H_
