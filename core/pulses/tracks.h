// Joins the bright moments of many channels into the tracks of dispersed
// pulses.

#ifndef IQRM_CORE_PULSES_TRACKS_H_
#define IQRM_CORE_PULSES_TRACKS_H_

#include <cstdint>
#include <map>
#include <optional>
#include <vector>

#include "core/pulses/trace.h"
#include "iqrm/mask.h"

namespace iqrm {

// How a pulse's delay depends on the channel. Where the frequencies are not
// known, it is taken as a straight line that may run either way.
class DelayLaw {
 public:
  DelayLaw(const std::optional<Band>& band, size_t channels);

  // A pulse's delay is in proportion to this.
  double Place(uint32_t channel) const;
  bool Allows(double slope) const { return !band_ || slope > 0; }
  // The share of a delay by which a real pulse may stray from the law.
  double tolerance() const { return band_ ? .01 : .05; }

 private:
  std::optional<Band> band_;
};

struct Track {
  double place, time;  // A point on it.
  double slope;        // In samples for each unit of place.
  double width;
  double tolerance;

  double TimeAt(double other) const { return time + slope * (other - place); }
  // Whether it passes through a moment of a channel at `other`.
  bool Meets(double other, const Moment& moment) const;
};

// In one block. It bounds the work on a block that is full of impulses.
inline constexpr size_t kMostTracks = 64;

using MomentsByChannel = std::map<uint32_t, std::vector<Moment>>;

std::vector<Track> FindTracks(const MomentsByChannel& moments,
                              const DelayLaw& law);

}  // namespace iqrm

#endif  // IQRM_CORE_PULSES_TRACKS_H_
