// One channel along time: its noise, and the moments at which it is bright.

#ifndef IQRM_CORE_PULSES_TRACE_H_
#define IQRM_CORE_PULSES_TRACE_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/statistics/survey.h"

namespace iqrm {

struct Moment {
  double time;  // In samples. The first one lasts from 0 to 1.
  float width, snr;

  // What it adds to the channel's sum of squares, beyond what noise can.
  float energy() const { return std::max(0.F, snr * snr - 5 * 5); }
};

inline constexpr size_t kMostMoments = 32;

// How many of a channel's moments are about as bright as this one, or brighter.
inline size_t CountRivals(const Moment& moment, std::span<const Moment> all) {
  return std::ranges::count_if(
      all, [&](const Moment& m) { return 2 * m.snr >= moment.snr; });
}

class Trace {
 public:
  // Reads `count` samples from the block's start, `step` apart. `usual` is the
  // deviation that the channel would have with nothing in it.
  Trace(const Survey& survey, uint32_t channel, float usual, size_t count,
        size_t step = 1);

  // From the samples below the level alone, which a pulse does not touch.
  float noise() const { return noise_; }

  // Those over 4 sigmas, brightest first. None overlaps another.
  std::vector<Moment> FindMoments() const;

  // Of a window about `time`, in sigmas; 0 outside the block.
  float Snr(double time, double width) const;

 private:
  double Centroid(size_t begin, size_t end) const;

  std::vector<float> samples_;  // Less their level. A lost one is 0.
  float noise_ = 0;
};

}  // namespace iqrm

#endif  // IQRM_CORE_PULSES_TRACE_H_
