// Takes bright pulses out of a series, before its ripple is measured.

#ifndef IQRM_CORE_FILTERS_SPIKES_H_
#define IQRM_CORE_FILTERS_SPIKES_H_

#include "core/filters/excess.h"

namespace iqrm {

// Ripple falls as far as it rises, and a pulse only rises. So what stands far
// higher above its surroundings than the series ever falls takes their level.
Series WithoutSpikes(Series series);

}  // namespace iqrm

#endif  // IQRM_CORE_FILTERS_SPIKES_H_
