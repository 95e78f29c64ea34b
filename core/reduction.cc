#include "core/reduction.h"

#include "core/block_shape.h"
#include "core/status_macros.h"

namespace iqrm {
namespace {

// `request` has its spectra, which were measured on `pieces`.
absl::Status FinishReduction(std::span<const Block> pieces, uint64_t samples,
                             MaskRequest& request) {
  request.block.reset();
  request.samples = samples;
  if (!MasksInTime(request.options)) return absl::OkStatus();
  IQRM_ASSIGN_OR_RETURN(const MaskResult channels,
                        ComputeMask(request, kNoLimits));
  request.zero_dm = ZeroDmFor(channels, pieces);
  return absl::OkStatus();
}

}  // namespace

absl::Status ReduceBlock(MaskRequest& request, const Limits& limits) {
  IQRM_RETURN_IF_ERROR(ValidateRequest(request, limits));
  if (!request.block) return absl::OkStatus();
  const Block block = *request.block;
  IQRM_ASSIGN_OR_RETURN(const size_t samples, CountSamples(block));
  IQRM_RETURN_IF_ERROR(CheckLength(request.options, samples, limits));
  IQRM_ASSIGN_OR_RETURN(request.spectra,
                        ComputeStatistics(block, request.options.statistics));
  return FinishReduction({&block, 1}, samples, request);
}

absl::Status PiecewiseReduction::Start(const MaskRequest& request,
                                       const Limits& limits) {
  shape_ = request.block.value_or(Block());
  options_ = {.method = request.options.method,
              .time_threshold = request.options.time_threshold};
  limits_ = limits;
  return accumulator_.Start(shape_, request.options.statistics);
}

absl::Status PiecewiseReduction::Add(std::span<const std::byte> piece) {
  if (piece.empty()) return absl::OkStatus();
  const bool joined = shape_.layout == Layout::kTimeMajor;
  bytes_ += piece.size();
  samples_ = joined ? bytes_ * 8 / BitsPerSpectrum(shape_)
                    : samples_ + piece.size() * 8 / BitsPerSpectrum(shape_);
  IQRM_RETURN_IF_ERROR(CheckLength(options_, samples_, limits_));
  if (keeps_samples()) {
    if (kept_.empty() || !joined) kept_.emplace_back();
    kept_.back().insert(kept_.back().end(), piece.begin(), piece.end());
  }
  return accumulator_.Add(piece);
}

absl::Status PiecewiseReduction::Finish(MaskRequest& request) {
  IQRM_RETURN_IF_ERROR(accumulator_.Finish(request.spectra));
  std::vector<Block> pieces(kept_.size(), shape_);
  for (size_t i = 0; i < pieces.size(); ++i) pieces[i].data = kept_[i];
  return FinishReduction(pieces, samples_, request);
}

}  // namespace iqrm
