// The median of each channel of a block.

#ifndef IQRM_CORE_CLEANING_MEDIANS_H_
#define IQRM_CORE_CLEANING_MEDIANS_H_

#include <vector>

#include "core/statistics/survey.h"

namespace iqrm {

// The median of an even number of samples is the mean of the middle two. NaN
// samples count as infinite. Lost ones are left out, which can move a median by
// half a rank; where under two are left, it means nothing.
std::vector<double> ChannelMedians(const Survey& survey);

}  // namespace iqrm

#endif  // IQRM_CORE_CLEANING_MEDIANS_H_
