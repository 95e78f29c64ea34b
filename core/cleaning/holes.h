// The samples that cleaning must not learn from: those that are lost, masked in
// time, or not finite in an unmasked channel.

#ifndef IQRM_CORE_CLEANING_HOLES_H_
#define IQRM_CORE_CLEANING_HOLES_H_

#include "core/statistics/survey.h"
#include "iqrm/replace.h"

namespace iqrm {

// Makes losses of all the holes, of which no two then overlap. The result fits
// the block.
void ListHoles(const MaskResult& result, Survey& survey);

// Takes the holes that ListHoles has added out of the survey's moments. It may
// overwrite any hole.
void SumWithoutHoles(const MutableBlock& block, Survey& survey);

}  // namespace iqrm

#endif  // IQRM_CORE_CLEANING_HOLES_H_
