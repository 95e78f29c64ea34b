// IQRM along time: finds broadband bursts in the zero-DM series.

#ifndef IQRM_CORE_ROBUST_BURSTS_H_
#define IQRM_CORE_ROBUST_BURSTS_H_

#include <cstddef>
#include <span>
#include <vector>

#include "iqrm/mask.h"

namespace iqrm {

struct Bursts {
  std::vector<SampleInterval> samples;  // Ascending, and apart.
  double energy = 0;  // The sum of their squares, in sigmas of the series.
};

// `zero_dm` holds `samples` values for each sub-band.
Bursts FindBursts(std::span<const float> zero_dm, size_t samples,
                  double threshold);

}  // namespace iqrm

#endif  // IQRM_CORE_ROBUST_BURSTS_H_
