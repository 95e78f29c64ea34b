// Judges each channel against its own past and against the floor, and learns
// from the clean ones.

#ifndef IQRM_CORE_ROBUST_BASELINE_H_
#define IQRM_CORE_ROBUST_BASELINE_H_

#include <cstdint>
#include <span>

#include "core/robust/memory.h"

namespace iqrm {

// A statistic of fewer samples is noisier, so its block is judged more gently
// and teaches less. The memory is in terms of the mean length of its blocks.
struct Lengths {
  // In samples. All are equal if one is unknown.
  uint64_t before, block, after;
};
Lengths WeighLengths(const BeamMemory& memory, uint64_t samples);

// Adds this spectrum's reasons to `mask`, and brings `baseline` up to date.
// The request gives the block's means, if it knows them.
// Returns how far the whole band stands above where its gain may wander, on the
// baseline's scale, or 0.
float MarkAgainstBaseline(const Spectrum& spectrum, const MaskRequest& request,
                          const Lengths& lengths, uint32_t radius,
                          double threshold, Baseline& baseline,
                          std::span<uint8_t> mask);

}  // namespace iqrm

#endif  // IQRM_CORE_ROBUST_BASELINE_H_
