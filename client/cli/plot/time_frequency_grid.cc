#include "client/cli/plot/time_frequency_grid.h"

#include <algorithm>
#include <cmath>

namespace iqrm {
namespace {

constexpr size_t kMaxColumns = 600, kFewestColumns = 32, kMaxRows = 420;
// For one picture of all the beams. Of hundreds, each gets fewer columns.
constexpr size_t kMostCells = 8 << 20;

}  // namespace

TimeFrequencyGrid::TimeFrequencyGrid(const InputInfo& info) {
  // A whole number of channels in each row keeps the noise even.
  const size_t per_row = (info.channels + kMaxRows - 1) / kMaxRows;
  rows_ = (info.channels + per_row - 1) / per_row;
  most_columns_ = std::clamp(kMostCells / info.beams / rows_ / 2 * 2,
                             kFewestColumns, kMaxColumns);
  const std::optional<Frequencies>& f = info.frequencies;
  for (uint32_t c = 0; c < info.channels; ++c) {
    const double height = f ? (f->centre(c) - f->lowest_edge()) /
                                  (f->highest_edge() - f->lowest_edge())
                            : (c + .5) / info.channels;
    row_of_channel_.push_back(std::min<size_t>(height * rows_, rows_ - 1));
  }
}

void TimeFrequencyGrid::Add(std::span<const float> spectrum, uint64_t repeats) {
  while (repeats > 0) {
    if (samples_ == most_columns_ * samples_per_column_) MergeColumns();
    const uint64_t count =
        std::min(repeats, samples_per_column_ - samples_ % samples_per_column_);
    const size_t first = samples_ / samples_per_column_ * rows_;
    cells_.reserve(most_columns_ * rows_);  // Untouched, it costs nothing.
    cells_.resize(first + rows_);
    Cell* const column = &cells_[first];
    for (size_t c = 0; c < spectrum.size(); ++c) {
      if (!std::isfinite(spectrum[c])) continue;
      column[row_of_channel_[c]].sum +=
          static_cast<double>(spectrum[c]) * count;
      column[row_of_channel_[c]].count += count;
    }
    samples_ += count;
    repeats -= count;
  }
}

void TimeFrequencyGrid::MergeColumns() {
  std::vector<Cell> merged(cells_.size() / 2);
  for (size_t i = 0; i < cells_.size(); ++i) {
    Cell& cell = merged[i / rows_ / 2 * rows_ + i % rows_];
    cell.sum += cells_[i].sum;
    cell.count += cells_[i].count;
  }
  cells_ = std::move(merged);
  samples_per_column_ *= 2;
}

Picture TimeFrequencyGrid::Means() const {
  Picture picture{Columns(), rows_};
  for (const Cell& cell : std::span(cells_).first(picture.columns * rows_)) {
    picture.values.push_back(cell.count > 0 ? cell.sum / cell.count : NAN);
  }
  return picture;
}

}  // namespace iqrm
