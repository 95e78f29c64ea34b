// Puts a statistic on a scale where its noise is about Gaussian, and the same
// across the band.

#ifndef IQRM_CORE_ROBUST_SCALE_H_
#define IQRM_CORE_ROBUST_SCALE_H_

#include <cstdint>
#include <span>
#include <vector>

#include "iqrm/statistics.h"

namespace iqrm {

enum class Scale : uint8_t {
  // Grows with the receiver's gain, as `std` does: takes the logarithm.
  kLogarithmic,
  // The size of a noisy number, as `acf1` is: takes the square root.
  kFolded,
  kLinear,
};

// Values are clipped to this, so that their squares can be summed.
inline constexpr float kLargestValue = 1e15F;

// The smallest noise that is believed. It is above a float's rounding.
inline constexpr float kLeastNoise = 1e-5F;

// A channel is masked at this share of the threshold, in sigmas. IQRM's vote
// finds about as faint a channel, because its lowest neighbour decides.
inline constexpr float kCutShare = .9F;

// A channel that varies this much less than it should is dead or saturated.
inline constexpr float kDeadDrop = .916F;  // ln 2.5

// By the statistic's name, or else by the look of its values.
Scale ChooseScale(const Spectrum& spectrum);

// Marks the channels that have no place on the scale. These, and those that
// are already ignored or dead, are NaN in the result.
std::vector<float> Rescale(const Spectrum& spectrum, Scale scale,
                           std::span<uint8_t> mask);

}  // namespace iqrm

#endif  // IQRM_CORE_ROBUST_SCALE_H_
