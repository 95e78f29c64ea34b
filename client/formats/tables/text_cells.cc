#include "client/formats/tables/text_cells.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"

namespace iqrm {

std::vector<std::string> SplitCells(const std::string& line, char separator) {
  std::vector<std::string> cells(1);
  bool quoted = false, was_quoted = false;
  for (const char c : line) {
    const bool separates =
        separator == ' ' ? absl::ascii_isspace(c) : c == separator;
    if (c == '"') {
      quoted = !quoted;
      was_quoted = true;
    } else if (quoted || !separates) {
      cells.back() += c;
    } else if (separator != ' ' || was_quoted || !cells.back().empty()) {
      cells.emplace_back();
      was_quoted = false;
    }
  }
  for (std::string& cell : cells) {
    absl::StripAsciiWhitespace(&cell);
    // Spreadsheets put an apostrophe before a number that is kept as text.
    std::erase(cell, '\'');
  }
  if (separator == ' ' && !was_quoted && cells.back().empty()) cells.pop_back();
  const auto is_empty = [](const std::string& cell) { return cell.empty(); };
  // A lone "" is how pandas writes a missing value.
  if (!(cells.size() == 1 && was_quoted) &&
      std::all_of(cells.begin(), cells.end(), is_empty)) {
    cells.clear();
  }
  return cells;
}

char DecimalMarkOf(const std::string& cell) {
  const size_t last = cell.find_last_of(".,");
  return last == std::string::npos ? 0 : cell[last];
}

std::optional<double> ParseCell(std::string cell) {
  absl::AsciiStrToLower(&cell);
  for (const char* missing : {"", "na", "n/a", "<na>", "null", "none", "--"}) {
    if (cell == missing) return NAN;
  }
  if (const char mark = DecimalMarkOf(cell)) {
    const char grouping = mark == '.' ? ',' : '.';
    for (size_t at; (at = cell.rfind(grouping)) != std::string::npos;) {
      const size_t next = cell.find_first_of(".,", at + 1);
      if (next == std::string::npos || (next - at - 1) % 3 != 0 ||
          next == at + 1) {
        return std::nullopt;
      }
      cell.erase(at, 1);
    }
    std::replace(cell.begin(), cell.end(), ',', '.');
  }
  std::replace(cell.begin(), cell.end(), 'd', 'e');  // Fortran's exponent.
  double value = 0;
  if (!absl::SimpleAtod(cell, &value)) return std::nullopt;
  return value;
}

std::optional<bool> ParseFlag(const std::string& cell) {
  const std::string word = absl::AsciiStrToLower(cell);
  const std::optional<double> value = ParseCell(cell);
  if (value == 1 || word == "true") return true;
  if (value == 0 || word == "false") return false;
  return std::nullopt;
}

}  // namespace iqrm
