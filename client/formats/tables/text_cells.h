// Cuts lines of text into cells, and cells into numbers.

#ifndef IQRM_CLIENT_FORMATS_TABLES_TEXT_CELLS_H_
#define IQRM_CLIENT_FORMATS_TABLES_TEXT_CELLS_H_

#include <optional>
#include <string>
#include <vector>

namespace iqrm {

// A space as the separator stands for any run of white space. The cells are
// trimmed, and lose their quotes. Separators alone give none.
std::vector<std::string> SplitCells(const std::string& line, char separator);

// Takes either decimal mark. An empty cell and the usual words for a missing
// value are NaN.
std::optional<double> ParseCell(std::string cell);

// The decimal mark in a cell, or 0. Of two kinds, the other groups thousands.
char DecimalMarkOf(const std::string& cell);

// Of 0, 1, false or true.
std::optional<bool> ParseFlag(const std::string& cell);

// Whether `cell(i)` is first, first + 1, ... for a `first` of 0 or 1.
template <typename Function>
bool Counts(size_t count, Function cell) {
  const size_t first = count > 0 && ParseCell(cell(0)) == 1;
  for (size_t i = 0; i < count; ++i) {
    if (ParseCell(cell(i)) != first + i) return false;
  }
  return count > 0;
}

}  // namespace iqrm

#endif  // IQRM_CLIENT_FORMATS_TABLES_TEXT_CELLS_H_
