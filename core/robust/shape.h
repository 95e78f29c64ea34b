// Judges one spectrum by its shape alone: by what stands off its floor.

#ifndef IQRM_CORE_ROBUST_SHAPE_H_
#define IQRM_CORE_ROBUST_SHAPE_H_

#include <cstdint>
#include <span>
#include <vector>

#include "core/robust/scale.h"

namespace iqrm {

struct ShapeOptions {
  uint32_t radius;
  float threshold;
  Scale scale;
  // By group. The scatter about the floor counts as no less than this.
  std::span<const float> least_noise = {};
  // With the logarithm of `std`, each channel's mean, if it is known.
  std::span<const float> means = {};
};

// Sets kOutlier and kDead in `mask`, which is blank. NaN values take no part.
// Returns the scatter about the floor, for each group of kNoiseGroup channels.
std::vector<float> MarkByShape(std::span<const float> values,
                               const ShapeOptions& options,
                               std::span<uint8_t> mask);

}  // namespace iqrm

#endif  // IQRM_CORE_ROBUST_SHAPE_H_
