#include "client/cli/plot/plot.h"

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "absl/strings/str_format.h"
#include "client/cli/plot/canvas.h"

namespace iqrm {
namespace {

constexpr Colour kMasked{.75, .15, .1}, kNoData{.85, .85, .85};
constexpr Colour kBurst{.1, .3, .8}, kPulse{0, .6, .2};
// In the picture of the mask, in place of a share.
constexpr float kBurstMark = -1;

// Of the finite values; 0 when there are none.
float Median(std::vector<float> values) {
  std::erase_if(values, [](float value) { return !std::isfinite(value); });
  if (values.empty()) return 0;
  const auto middle = values.begin() + values.size() / 2;
  std::nth_element(values.begin(), middle, values.end());
  return *middle;
}

std::vector<float> Row(const Picture& picture, size_t row) {
  std::vector<float> values(picture.columns);
  for (size_t i = 0; i < values.size(); ++i) values[i] = picture.at(i, row);
  return values;
}

// Takes out the bandpass, which would hide everything else. Statistic vectors
// are a bandpass, and lose only their overall level.
Picture Levelled(Picture picture, bool by_row) {
  const float overall = by_row ? 0 : Median(picture.values);
  for (size_t row = 0; row < picture.rows; ++row) {
    const float level = by_row ? Median(Row(picture, row)) : overall;
    for (size_t i = 0; i < picture.columns; ++i) picture.at(i, row) -= level;
  }
  return picture;
}

// The standard deviation of a levelled picture's noise.
double Sigma(const Picture& picture) {
  std::vector<float> sizes;
  for (const float value : picture.values) {
    if (value != 0) sizes.push_back(std::abs(value));
  }
  const double median = Median(sizes);
  return median > 0 ? 1.4826 * median : 1;
}

Colour Blend(Colour a, Colour b, double share) {
  return {std::lerp(a.red, b.red, share), std::lerp(a.green, b.green, share),
          std::lerp(a.blue, b.blue, share)};
}

// From dark blue through teal to yellow, evenly rising in brightness.
Colour DataColour(double sigmas) {
  constexpr Colour kStops[] = {{.05, .03, .2},
                               {.2, .3, .53},
                               {.12, .58, .55},
                               {.45, .8, .33},
                               {1, .93, .2}};
  if (std::isnan(sigmas)) return kNoData;
  const double at = std::clamp((sigmas + 3) / 9 * 4, 0., 3.999);
  const int stop = at;
  return Blend(kStops[stop], kStops[stop + 1], at - stop);
}

Colour MaskColour(double share) {
  if (share == kBurstMark) return kBurst;
  return std::isnan(share) ? kNoData : Blend({1, 1, 1}, kMasked, share);
}

const char* MaskTitle(bool has_bursts, bool has_pulses) {
  if (!has_pulses) return has_bursts ? "Mask (blue: broadband bursts)" : "Mask";
  return has_bursts ? "Mask (blue: broadband bursts; green: kept pulses)"
                    : "Mask (green: kept pulses)";
}

Axis HeightOf(const KeptPulse& pulse, const std::optional<Frequencies>& f) {
  const uint32_t first = pulse.first_channel, last = pulse.last_channel;
  if (!f) return {"", 1. * first, last + 1.};
  return {"", std::min(f->lower_edge(first), f->lower_edge(last)),
          std::max(f->upper_edge(first), f->upper_edge(last))};
}

// What a filter took, and beside it each frequency's rms. `removed` starts as
// the data before cleaning.
void DrawRemoved(Canvas& canvas, Picture removed, const Picture& after,
                 const Picture& mask, double sigma, const Panel& left,
                 Panel right, double span) {
  std::vector<float> sizes(mask.rows);
  for (size_t row = 0; row < mask.rows; ++row) {
    double squares = 0, count = 0;
    for (size_t i = 0; i < mask.columns; ++i) {
      float& value = removed.at(i, row);
      value = mask.at(i, row) == 0 ? (value - after.at(i, row)) / sigma : NAN;
      if (std::isfinite(value)) squares += value * value, ++count;
    }
    sizes[row] = std::sqrt(squares / std::max(count, 1.));
  }
  const float most = std::max(.1F, *std::ranges::max_element(sizes));
  for (float& size : sizes) size /= most;
  right.x = {"Rms (sigmas of the picture)", 0, most};
  canvas.Image(left, removed, span, DataColour);
  canvas.Bars(right, sizes, kBurst);
  canvas.Axes(left);
  canvas.Axes(right);
}

}  // namespace

Plot::Plot(const Input& input, std::unique_ptr<OutputFile> output,
           bool filtered)
    : input_(input),
      output_(std::move(output)),
      filtered_(filtered),
      before_(input.info),
      after_(input.info),
      mask_(input.info),
      bursts_(input.info),
      masked_samples_(input.info.channels) {}

void Plot::Add(const Block& piece, TimeFrequencyGrid& grid) {
  std::vector<float> spectrum(piece.channels);
  const size_t samples = CountSamples(piece).value_or(0);
  const auto unpack = [&](size_t row, size_t length, size_t first,
                          std::span<float> out) {
    UnpackSamples(piece.sample_type, piece.data.subspan(row * piece.row_stride),
                  first + (piece.row_stride > 0 ? 0 : row * length), out);
  };
  for (size_t t = 0; t < samples; ++t) {
    if (piece.layout == Layout::kTimeMajor) {
      unpack(t, piece.channels, 0, spectrum);
    } else {
      for (size_t c = 0; c < piece.channels; ++c) {
        unpack(c, samples, t, {&spectrum[c], 1});
      }
    }
    grid.Add(spectrum);
  }
}

void Plot::AddMask(const BlockMask& block) {
  std::vector<float> flags;
  for (const uint8_t reasons : block.result.mask) flags.push_back(reasons != 0);
  const std::vector<float> none(flags.size(), 0), all(flags.size(), 1);
  uint64_t done = 0;
  const auto add_until = [&](uint64_t end, bool is_burst) {
    mask_.Add(is_burst ? all : flags, end - done);
    bursts_.Add(is_burst ? all : none, end - done);
    for (size_t c = 0; c < flags.size(); ++c) {
      masked_samples_[c] += (is_burst || flags[c] > 0) * (end - done);
    }
    done = end;
  };
  for (const auto& [first, last] : block.result.masked_samples) {
    add_until(first, false);
    add_until(last + 1, true);
  }
  add_until(std::max<uint64_t>(block.samples, 1), false);
  for (KeptPulse pulse : block.result.kept_pulses) {
    pulse.first_sample += block.start_sample;
    pulse.last_sample += block.start_sample;
    pulses_.push_back(pulse);
  }
}

absl::Status Plot::Finish() {
  const InputInfo& info = input_.info;
  const bool has_samples = input_.observation != nullptr;
  const bool cleaned = after_.samples() > 0;
  Picture mask = mask_.Means();
  const Picture before = Levelled(before_.Means(), has_samples);
  Picture after = cleaned ? Levelled(after_.Means(), true) : before;
  for (size_t i = 0; !cleaned && i < mask.values.size(); ++i) {
    if (mask.values[i] > 0) after.values[i] = NAN;
  }
  // Of the channels that share a row, the most masked.
  std::vector<float> occupancy(mask.rows);
  for (size_t c = 0; c < info.channels; ++c) {
    float& share = occupancy[mask_.RowOf(c)];
    share = std::max<float>(share, 1. * masked_samples_[c] / mask_.samples());
  }

  // A burst is a small share of its column, and would not show.
  const Picture bursts = bursts_.Means();
  bool has_bursts = false;
  for (size_t i = 0; i < mask.values.size(); ++i) {
    if (bursts.values[i] > 0) mask.values[i] = kBurstMark, has_bursts = true;
  }

  const double tick = info.sample_seconds > 0 ? info.sample_seconds : 1;
  const Axis time{info.sample_seconds > 0 ? "Time (s)"
                  : has_samples           ? "Sample"
                                          : "Vector",
                  0, tick * before_.samples()};
  const Axis frequency =
      info.frequencies
          ? Axis{"Frequency (MHz)", info.frequencies->lowest_edge(),
                 info.frequencies->highest_edge()}
          : Axis{"Channel", 0, 1. * info.channels};
  const auto panel = [&](const char* title, int column, int row,
                         const Axis& x) {
    return Panel{title, 95. + 710 * column, 80. + 505 * row, 600, 420,
                 x,     frequency};
  };
  const Panel panels[] = {
      panel("Before", 0, 0, time),
      panel(cleaned ? "After cleaning" : "After masking (grey)", 1, 0, time),
      panel(MaskTitle(has_bursts, !pulses_.empty()), 0, 1, time),
      panel("Occupancy", 1, 1, {"Masked (% of the data)", 0, 100})};

  const int height = filtered_ ? 1595 : 1090;
  Canvas canvas(1440, height);
  const double sigma = Sigma(before), span = tick * before_.span();
  const Palette data = [sigma](double value) {
    return DataColour(value / sigma);
  };
  canvas.Image(panels[0], before, span, data);
  canvas.Image(panels[1], after, span, data);
  canvas.Image(panels[2], mask, span, MaskColour);
  for (const KeptPulse& pulse : pulses_) {
    canvas.Mark(panels[2],
                {"", tick * pulse.first_sample, tick * (pulse.last_sample + 1)},
                HeightOf(pulse, info.frequencies), kPulse);
  }
  canvas.Bars(panels[3], occupancy, kMasked);
  for (const Panel& each : panels) canvas.Axes(each);
  if (filtered_) {
    DrawRemoved(canvas, before_.Means(), after_.Means(), mask, sigma,
                panel("Removed by the filter (grey: masked)", 0, 2, time),
                panel("Removed at each frequency", 1, 2, {}), span);
  }
  canvas.Text(
      Printable(std::filesystem::path(input_.file->name()).filename().string()),
      95, 36, 20);
  canvas.Text(absl::StrFormat(
                  "Data: %s median removed; dark blue is -3 sigma, yellow +6",
                  has_samples ? "each frequency's" : "the"),
              1405, height - 12, 12, 1);
  return canvas.WritePng(*output_);
}

}  // namespace iqrm
