// How long the intervals of an rfifind mask must be. prepdata reads more than a
// dispersion sweep at a time, and consults only the first and last interval
// that a read touches, so a read must fit in an interval.

#ifndef IQRM_CLIENT_FORMATS_EXPORTS_PRESTO_READS_H_
#define IQRM_CLIENT_FORMATS_EXPORTS_PRESTO_READS_H_

#include <algorithm>
#include <cmath>
#include <cstdint>

#include "client/formats/observations/observation.h"

namespace iqrm {

// The sweep across the band at a DM of 1, in samples; 0 if unknown.
inline double SweepPerDm(const InputInfo& info) {
  if (!info.frequencies) return 0;
  // PRESTO's constant, with a margin for the Doppler shift of barycentring.
  constexpr double kSeconds = 1.001 / 0.000241;
  const Frequencies& f = *info.frequencies;
  const double sweep = kSeconds / info.sample_seconds *
                       (std::pow(f.centre(f.rising(0)), -2) -
                        std::pow(f.centre(f.rising(info.channels - 1)), -2));
  return std::isfinite(sweep) && sweep > 0 ? sweep : 0;
}

// The samples that prepdata reads at a time. It saturates above any interval.
inline uint64_t PrepdataRead(const InputInfo& info, double dm) {
  const uint64_t sweep = std::min(dm * SweepPerDm(info), 0x1p32);
  return (sweep / info.presto_read_samples + 1) * info.presto_read_samples;
}

}  // namespace iqrm

#endif  // IQRM_CLIENT_FORMATS_EXPORTS_PRESTO_READS_H_
