// Tells a flat band of interference from a step in the bandpass: it has a sharp
// edge on each side, and lower ground that is about as wide beyond them.

#ifndef IQRM_CORE_ROBUST_PLATEAUS_H_
#define IQRM_CORE_ROBUST_PLATEAUS_H_

#include <cstddef>
#include <span>
#include <vector>

#include "core/robust/points.h"

namespace iqrm {

// A jump that the slope around it does not explain.
struct Edge {
  size_t before, after;  // The nearest clean channel on each side.
  float level_before, level_after;
  float height;  // Negative for a fall.

  void Invert() {
    level_before = -level_before;
    level_after = -level_after;
    height = -height;
  }
};

// `clean` are the channels on the floor of `spectrum`, with scatter `sigma`.
std::vector<Edge> FindEdges(const Points& clean,
                            std::span<const float> spectrum, float sigma,
                            float threshold);

struct Plateau {
  size_t begin, end;
  // Outside these the channels lie in a gap at an edge, and may be ground.
  size_t first_sure, last_sure;
  float ground_before, ground_after;
  float height;  // Of the lower edge.

  float GroundAt(size_t channel) const {
    return ground_before +
           (ground_after - ground_before) * (channel - begin) / (end - begin);
  }
};

struct PlateauLimits {
  float least_height;
  // One that reaches an end of the band has one edge, as a step has.
  float least_end_height;
  size_t widest_end;
};

// `floor` has a level for every channel.
std::vector<Plateau> FindPlateaus(std::vector<Edge> edges,
                                  std::span<const float> floor,
                                  const PlateauLimits& limits);

}  // namespace iqrm

#endif  // IQRM_CORE_ROBUST_PLATEAUS_H_
