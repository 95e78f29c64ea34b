// The two steps of cleaning a block, for a Cleaner and for a Beam.

#ifndef IQRM_CORE_CLEANING_CLEANING_H_
#define IQRM_CORE_CLEANING_CLEANING_H_

#include "core/statistics/survey.h"
#include "iqrm/replace.h"

namespace iqrm {

// Checks the arguments, and returns the block's survey with its holes listed.
// The block is read again only if `known` is of some other.
absl::StatusOr<Survey> SurveyForCleaning(const Block& block,
                                         const MaskResult& result,
                                         const ReplaceOptions& options,
                                         Survey known = {});

// Returns what Cleaner::removed() does.
double CleanSurveyed(const MutableBlock& block, Survey survey,
                     const MaskResult& result, const ReplaceOptions& options,
                     CleanerMemory& memory);

// As MedianLevel. It is NaN if no sample is left.
double MedianLevelOf(const Survey& survey, std::span<const uint8_t> mask);

}  // namespace iqrm

#endif  // IQRM_CORE_CLEANING_CLEANING_H_
