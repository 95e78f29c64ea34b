// One level for all channels lies above some of them and below others. So the
// band's sum takes a step wherever the mask changes, which a search for slow
// pulsars sees as noise.

#ifndef IQRM_CORE_CLEANING_STEPS_H_
#define IQRM_CORE_CLEANING_STEPS_H_

#include <cstdint>
#include <span>

#include "core/statistics/survey.h"
#include "iqrm/replace.h"

namespace iqrm {

// Adds the step into a block whose masked channels are given `fills`.
void AddStep(const Survey& survey, std::span<const uint8_t> mask,
             std::span<const double> fills, StepMemory& memory);

// What Beam::steps() returns.
double StepsOverNoise(const StepMemory& memory);

}  // namespace iqrm

#endif  // IQRM_CORE_CLEANING_STEPS_H_
