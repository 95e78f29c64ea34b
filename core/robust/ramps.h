// Frees channels that an uneven change of gain has left masked.

#ifndef IQRM_CORE_ROBUST_RAMPS_H_
#define IQRM_CORE_ROBUST_RAMPS_H_

#include <span>

#include "core/robust/comparison.h"
#include "core/robust/shape.h"

namespace iqrm {

// Interference has edges, or falls away on both sides. So channels that have
// stood high for a while lose their levels, where their change is a smooth ramp
// from quiet channels to an end of the band.
void ReleaseRamps(std::span<const float> values, const ShapeOptions& options,
                  Comparison& now, Baseline& baseline);

}  // namespace iqrm

#endif  // IQRM_CORE_ROBUST_RAMPS_H_
