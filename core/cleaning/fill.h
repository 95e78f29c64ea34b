// Writes levels, with or without noise, over parts of a block.

#ifndef IQRM_CORE_CLEANING_FILL_H_
#define IQRM_CORE_CLEANING_FILL_H_

#include <cstdint>
#include <span>
#include <vector>

#include "core/samples/blanks.h"
#include "iqrm/replace.h"

namespace iqrm {

struct Filling {
  // By channel. Without `sigmas`, the sample type holds each level.
  std::vector<double> levels;
  std::vector<float> sigmas = {};
  // A sample's noise follows from this, its time and its channel alone.
  uint64_t seed = 0;
};

// The block has `samples` samples.
void Fill(const MutableBlock& block, size_t samples, const Filling& filling,
          std::span<const uint32_t> channels, Range time);

// Hands each channel's rounding error on to the next. Levels that all round the
// same way would otherwise add up to a step.
std::vector<double> Rounded(SampleType type, std::vector<double> levels,
                            std::span<const uint8_t> mask);

double Nearest(SampleType type, double value);

}  // namespace iqrm

#endif  // IQRM_CORE_CLEANING_FILL_H_
