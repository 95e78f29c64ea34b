// Where a file's channels lie on the sky's frequency axis.

#ifndef IQRM_CLIENT_FORMATS_OBSERVATIONS_FREQUENCIES_H_
#define IQRM_CLIENT_FORMATS_OBSERVATIONS_FREQUENCIES_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "iqrm/mask.h"

namespace iqrm {

// Channels may be in any order, and unevenly spaced.
class Frequencies {
 public:
  // Return nothing unless the values are finite and the channels distinct.
  static std::optional<Frequencies> FromBand(const Band& band, size_t channels);
  // `width` serves only when there is a single channel.
  static std::optional<Frequencies> FromTable(std::vector<double> centres,
                                              double width);

  double centre(size_t channel) const;
  // The distance to the nearest channel.
  double width(size_t channel) const;
  double lower_edge(size_t c) const { return centre(c) - width(c) / 2; }
  double upper_edge(size_t c) const { return centre(c) + width(c) / 2; }
  double lowest_edge() const { return lower_edge(rising(0)); }
  double highest_edge() const { return upper_edge(rising(channels_ - 1)); }

  // The channel that has `rank` others at lower frequencies.
  uint32_t rising(size_t rank) const;
  // Set when the channels are evenly spaced.
  const std::optional<Band>& band() const { return band_; }

 private:
  size_t channels_ = 0;
  // Empty for a band, of which a damaged header can claim millions of channels.
  std::vector<double> centres_, widths_;
  std::vector<uint32_t> rising_;
  std::optional<Band> band_;
};

}  // namespace iqrm

#endif  // IQRM_CLIENT_FORMATS_OBSERVATIONS_FREQUENCIES_H_
