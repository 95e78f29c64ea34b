// An observation of any length, averaged down to a picture of a fixed size.

#ifndef IQRM_CLIENT_CLI_PLOT_TIME_FREQUENCY_GRID_H_
#define IQRM_CLIENT_CLI_PLOT_TIME_FREQUENCY_GRID_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "client/formats/observations/observation.h"

namespace iqrm {

// Values by column, then row, from the bottom left. NaN where there is no data.
struct Picture {
  size_t columns = 0, rows = 0;
  std::vector<float> values;

  float& at(size_t column, size_t row) { return values[column * rows + row]; }
  float at(size_t column, size_t row) const {
    return values[column * rows + row];
  }
};

// Rows rise with frequency. Whenever the columns run out, neighbours are
// merged, so the length need not be known.
class TimeFrequencyGrid {
 public:
  explicit TimeFrequencyGrid(const InputInfo& info);

  // Appends `repeats` samples, each with these values for its channels.
  void Add(std::span<const float> spectrum, uint64_t repeats = 1);

  uint64_t samples() const { return samples_; }
  // The samples that the columns stand for, the last one's unused part
  // included.
  uint64_t span() const { return Columns() * samples_per_column_; }
  Picture Means() const;
  size_t RowOf(size_t channel) const { return row_of_channel_[channel]; }

 private:
  struct Cell {
    double sum = 0, count = 0;
  };

  size_t Columns() const {
    return (samples_ + samples_per_column_ - 1) / samples_per_column_;
  }
  void MergeColumns();

  size_t rows_, most_columns_;
  std::vector<uint32_t> row_of_channel_;
  std::vector<Cell> cells_;
  uint64_t samples_ = 0, samples_per_column_ = 1;
};

}  // namespace iqrm

#endif  // IQRM_CLIENT_CLI_PLOT_TIME_FREQUENCY_GRID_H_
