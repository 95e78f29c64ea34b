#include "server/metrics/band_metrics.h"

#include <algorithm>
#include <cmath>
#include <string>
#include <utility>

#include "absl/strings/str_format.h"
#include "core/base/frequency_range.h"
#include "server/metrics/count_channels.h"

namespace iqrm {
namespace {

// No receiver works above this, and labels stay short below it.
constexpr double kHighestMhz = 1e7;

// Zero-padded, so that Grafana's order of text is the order of frequency, and
// with enough decimals to tell neighbouring channels apart.
std::string FrequencyLabel(double mhz, double top_mhz, double channel_mhz) {
  const int decimals = std::max(2., 1 - std::floor(std::log10(channel_mhz)));
  const int digits = std::max(4., 1 + std::floor(std::log10(top_mhz)));
  return absl::StrFormat("%0*.*f", digits + 1 + decimals, decimals, mhz);
}

}  // namespace

inline void BandMetrics::Counts::Add(std::span<const uint8_t> mask) {
  channels += mask.size();
  const uint64_t count = CountChannelsWith(kAnyReason, mask);
  masked += count;
  if (count > 0) ignored += CountChannelsWith(kIgnored, mask);
}

// The channels that the ranges would take, were they ignored.
std::vector<BandMetrics::Slice> BandMetrics::SlicesOf(
    std::span<const FrequencyRange> ranges, double low_mhz, double width_mhz,
    size_t channels) {
  const auto near = [&](double mhz, int margin) -> size_t {
    return std::clamp<double>((mhz - low_mhz) / width_mhz + margin, 0,
                              channels);
  };
  std::vector<Slice> slices;
  for (const FrequencyRange& range : ranges) {
    const auto takes = [&](size_t channel) {
      return Overlaps(range.low_mhz, range.high_mhz,
                      low_mhz + (channel + .5) * width_mhz, width_mhz);
    };
    size_t begin = near(range.low_mhz, -1), end = near(range.high_mhz, 2);
    while (begin < end && !takes(begin)) ++begin;
    while (begin < end && !takes(end - 1)) --end;
    if (begin < end) slices.push_back({begin, end});
  }
  std::ranges::sort(slices, {}, &Slice::begin);
  size_t covered = 0;
  for (auto& [begin, end] : slices) {
    begin = std::max(begin, covered);
    covered = end = std::max(end, covered);
  }
  return slices;
}

void BandMetrics::PlaceNames(double low_mhz, double width_mhz, size_t channels,
                             Occupancy& occupancy) const {
  auto before = std::exchange(occupancy.ranges, {});
  for (const auto& [name, ranges] : names_) {
    Range range{SlicesOf(ranges, low_mhz, width_mhz, channels),
                before[name].counts};
    if (!range.slices.empty()) occupancy.ranges[name] = std::move(range);
  }
  occupancy.names_version = names_version_;
}

void BandMetrics::NameRanges(NamedRanges names) {
  const std::lock_guard lock(mutex_);
  names_ = std::move(names);
  ++names_version_;
}

void BandMetrics::Record(const Band& band, std::span<const uint8_t> mask) {
  const size_t n = mask.size();
  const double start = band.first_channel_mhz - band.channel_width_mhz / 2;
  const double end = start + band.channel_width_mhz * n;
  const auto [low, high] = std::minmax(start, end);
  const bool plausible = low >= -kHighestMhz && high <= kHighestMhz &&
                         high >= .002 && high - low >= .002;

  // A block that is masked whole, as a discarded one or a dead beam's is, tells
  // nothing of where the interference lies.
  const bool is_telling = CountChannelsWith(kAnyReason, mask) < n ||
                          CountChannelsWith(kIgnored, mask) == n;

  const std::lock_guard lock(mutex_);
  Occupancy* occupancy =
      plausible
          ? bands_.Touch({std::llround(low * 1e3), std::llround(high * 1e3), n})
          : nullptr;
  if (!occupancy) {
    if (is_telling) overflow_.Add(mask);
    return;
  }
  if (occupancy->subbands.empty()) {
    const size_t count = std::min(subbands_, n);
    for (size_t s = 0; s < count; ++s) {
      occupancy->subbands.push_back({{s * n / count, (s + 1) * n / count}});
    }
  }
  if (occupancy->names_version != names_version_) {
    PlaceNames(low, std::abs(band.channel_width_mhz), n, *occupancy);
  }
  if (!is_telling) return;

  const auto part = [&, rises = band.channel_width_mhz > 0](Slice slice) {
    return mask.subspan(rises ? slice.begin : n - slice.end,
                        slice.end - slice.begin);
  };
  for (auto& [slice, counts] : occupancy->subbands) counts.Add(part(slice));
  for (auto& [name, range] : occupancy->ranges) {
    for (const Slice slice : range.slices) range.counts.Add(part(slice));
  }
}

Families BandMetrics::Collect() const {
  Families by_mhz = {
      Counters("iqrm_subband_channels_total",
               "Channels examined in the sub-band centred on mhz."),
      Counters("iqrm_subband_masked_channels_total",
               "Channels masked in the sub-band centred on mhz."),
      Counters("iqrm_subband_detected_channels_total",
               "Channels masked in the sub-band, and not ignored.")};
  Families by_name = {
      Counters("iqrm_range_channels_total",
               "Channels examined in a range that the policy names."),
      Counters("iqrm_range_masked_channels_total",
               "Channels masked in a range that the policy names."),
      Counters("iqrm_range_detected_channels_total",
               "Channels masked in the range, and not ignored.")};
  const auto add = [](Families& families, const Labels& labels,
                      const Counts& counts) {
    AddSample(families[0], labels, counts.channels);
    AddSample(families[1], labels, counts.masked);
    AddSample(families[2], labels, counts.masked - counts.ignored);
  };

  std::unique_lock lock(mutex_);
  const auto bands = bands_.Snapshot();
  if (overflow_.channels > 0) {
    add(by_mhz, {{"band", kOverflowLabel}, {"mhz", "0"}}, overflow_);
  }
  lock.unlock();

  for (const auto& [key, occupancy] : bands) {
    const auto [low_khz, high_khz, channels] = key;
    const double low = low_khz / 1e3, high = high_khz / 1e3;
    const double width = (high - low) / channels;
    const std::string name =
        absl::StrFormat("%.11g-%.11g/%d", low, high, channels);
    for (const auto& [slice, counts] : occupancy.subbands) {
      const double centre = low + width * (slice.begin + slice.end) / 2;
      add(by_mhz,
          {{"band", name}, {"mhz", FrequencyLabel(centre, high, width)}},
          counts);
    }
    for (const auto& [label, range] : occupancy.ranges) {
      add(by_name, {{"band", name}, {"range", label}}, range.counts);
    }
  }
  Append(std::move(by_name), by_mhz);
  return by_mhz;
}

}  // namespace iqrm
