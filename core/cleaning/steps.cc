#include "core/cleaning/steps.h"

#include <algorithm>
#include <cmath>

namespace iqrm {

void AddStep(const Survey& survey, std::span<const uint8_t> mask,
             std::span<const double> fills, StepMemory& memory) {
  memory.levels.resize(mask.size(), NAN);
  memory.mask.resize(mask.size());
  double filled = 0, own = 0, noise = 0;
  for (size_t c = 0; c < mask.size(); ++c) {
    const double level = mask[c] ? fills[c] : survey.means[c];
    const double step = level - memory.levels[c];
    if (std::isfinite(step) && (mask[c] || memory.mask[c])) {
      filled += step;
    } else if (std::isfinite(step)) {
      own += step;
      noise += 2 * std::pow<double>(survey.deviations[c], 2) / survey.counts[c];
    }
    memory.levels[c] = level;
    memory.mask[c] = mask[c];
  }
  if (!std::isnormal(noise)) return;
  memory.filled += filled * filled;
  memory.own += own * own;
  memory.noise += noise;
  ++memory.count;
}

double StepsOverNoise(const StepMemory& memory) {
  // One step may exceed the noise by chance, so the first few must do more.
  constexpr double kFewestSteps = 4;
  if (memory.count == 0) return 0;
  const double noise = memory.noise * std::max(1., kFewestSteps / memory.count);
  return std::sqrt(memory.filled / std::max(memory.own, noise));
}

}  // namespace iqrm
