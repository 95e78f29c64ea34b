#include "client/formats/observations/frequencies.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace iqrm {
namespace {

bool IsPlausible(double mhz) { return std::abs(mhz) < 1e12; }

bool IsWidth(double mhz) { return mhz > 1e-12 && IsPlausible(mhz); }

}  // namespace

std::optional<Frequencies> Frequencies::FromBand(const Band& band,
                                                 size_t channels) {
  Frequencies f;
  f.channels_ = channels;
  f.band_ = band;
  const auto is_sound = [&](size_t c) {
    return IsPlausible(f.centre(c)) &&
           IsWidth(f.upper_edge(c) - f.lower_edge(c));
  };
  if (channels > 0 && is_sound(0) && is_sound(channels - 1)) return f;
  return std::nullopt;
}

std::optional<Frequencies> Frequencies::FromTable(std::vector<double> centres,
                                                  double width) {
  const size_t n = centres.size();
  if (n == 0 || !std::ranges::all_of(centres, IsPlausible)) {
    return std::nullopt;
  }
  Frequencies f;
  f.channels_ = n;
  f.rising_.resize(n);
  std::iota(f.rising_.begin(), f.rising_.end(), 0);
  std::sort(f.rising_.begin(), f.rising_.end(),
            [&](uint32_t a, uint32_t b) { return centres[a] < centres[b]; });
  f.widths_.assign(n, n == 1 ? std::abs(width) : INFINITY);
  for (size_t i = 1; i < n; ++i) {
    const uint32_t below = f.rising_[i - 1], above = f.rising_[i];
    f.widths_[above] = centres[above] - centres[below];
    f.widths_[below] = std::min(f.widths_[below], f.widths_[above]);
  }
  if (!std::ranges::all_of(f.widths_, IsWidth)) return std::nullopt;

  if (n > 1) width = (centres.back() - centres.front()) / (n - 1);
  f.band_ = Band{centres.front(), width};
  for (size_t c = 0; c < n; ++c) {
    // Loose enough for a table that was stored in single precision.
    if (std::abs(centres.front() + c * width - centres[c]) >
        std::abs(width) / 10) {
      f.band_.reset();
    }
  }
  f.centres_ = std::move(centres);
  return f;
}

double Frequencies::centre(size_t channel) const {
  if (!centres_.empty()) return centres_[channel];
  return band_->first_channel_mhz + channel * band_->channel_width_mhz;
}

double Frequencies::width(size_t channel) const {
  return widths_.empty() ? std::abs(band_->channel_width_mhz)
                         : widths_[channel];
}

uint32_t Frequencies::rising(size_t rank) const {
  if (!rising_.empty()) return rising_[rank];
  return band_->channel_width_mhz > 0 ? rank : channels_ - 1 - rank;
}

}  // namespace iqrm
