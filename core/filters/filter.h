// Removes what no mask can: interference that many channels share.

#ifndef IQRM_CORE_FILTERS_FILTER_H_
#define IQRM_CORE_FILTERS_FILTER_H_

#include <cstdint>
#include <span>

#include "core/statistics/survey.h"
#include "iqrm/replace.h"

namespace iqrm {

// Filters the unmasked channels of the surveyed block. Its losses do not
// overlap, and hold their channels' means; afterwards they hold nothing of use.
// Returns what Cleaner::removed() does.
double FilterBlock(Filter filter, const MutableBlock& block,
                   const Survey& survey, std::span<const uint8_t> mask,
                   FilterMemory& memory);

}  // namespace iqrm

#endif  // IQRM_CORE_FILTERS_FILTER_H_
