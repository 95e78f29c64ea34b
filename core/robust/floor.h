// The floor of a spectrum: the level of its clean channels, which may slope,
// ripple and step.

#ifndef IQRM_CORE_ROBUST_FLOOR_H_
#define IQRM_CORE_ROBUST_FLOOR_H_

#include <optional>
#include <span>
#include <vector>

#include "core/robust/points.h"
#include "core/robust/scale.h"

namespace iqrm {

struct Floor {
  // The floor's slopes, which are taken out of the next three.
  std::vector<float> trend;
  std::vector<float> values;  // The spectrum.
  std::vector<float> level;
  Points clean;  // The channels near the floor, which placed it.

  // How far each channel lies below the floor; NaN for the others. Interference
  // only adds, so these give the scatter of clean channels.
  std::vector<float> depths;
  float sigma = 0, least_sigma = 0;

  // Sets `sigma` from `depths`.
  void MeasureSigma();
};

// NaN values take no part. Too few others have no floor.
std::optional<Floor> FitFloor(std::span<const float> values, Scale scale,
                              float least_sigma);

}  // namespace iqrm

#endif  // IQRM_CORE_ROBUST_FLOOR_H_
