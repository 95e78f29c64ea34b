// Takes dispersed pulses out of the sub-bands, before their ripple is measured.

#ifndef IQRM_CORE_FILTERS_SPIKES_H_
#define IQRM_CORE_FILTERS_SPIKES_H_

#include <vector>

#include "core/filters/excess.h"

namespace iqrm {

// Ripple falls as far as it rises, and a broadband impulse is in all sub-bands
// at once. A pulse only rises, and in few at a time. So what stands far higher
// above the others than a sub-band ever falls below them takes their level.
void LevelSpikes(std::vector<Series>& subbands);

}  // namespace iqrm

#endif  // IQRM_CORE_FILTERS_SPIKES_H_
