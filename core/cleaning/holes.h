// The samples that cleaning must not learn from.

#ifndef IQRM_CORE_CLEANING_HOLES_H_
#define IQRM_CORE_CLEANING_HOLES_H_

#include "core/statistics/survey.h"
#include "iqrm/mask.h"

namespace iqrm {

// Makes losses of the result's masked samples, and of what is not finite in its
// unmasked channels. No two losses then overlap. The result fits the block.
void LeaveOutHoles(const MaskResult& result, Survey& survey);

}  // namespace iqrm

#endif  // IQRM_CORE_CLEANING_HOLES_H_
