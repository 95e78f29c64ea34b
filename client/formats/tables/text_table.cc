#include "client/formats/tables/text_table.h"

#include <algorithm>
#include <iterator>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "client/formats/tables/text_cells.h"
#include "core/base/status_macros.h"

namespace iqrm {
namespace {

// What is quoted separates nothing, so it becomes a value with no digits.
std::string WithoutQuoted(const std::string& text) {
  std::string bare;
  bool is_quoted = false;
  for (const char c : text) {
    is_quoted ^= c == '"';
    if (!is_quoted) bare += c == '"' ? "nan" : std::string(1, c);
  }
  return std::string(absl::StripAsciiWhitespace(bare));
}

bool AnyHas(const std::vector<Line>& lines, char c) {
  return std::ranges::any_of(
      lines, [c](const Line& line) { return absl::StrContains(line.text, c); });
}

}  // namespace

absl::StatusOr<std::vector<TableRow>> TableReader::Next() {
  constexpr size_t kEnoughToJudge = 8;
  const bool is_first = !separator_;
  IQRM_ASSIGN_OR_RETURN(std::vector<Line> lines,
                        NextLines(is_first ? kEnoughToJudge : 1));
  // Excel's way to declare the separator.
  if (is_first && !lines.empty() && lines[0].text.size() == 5 &&
      lines[0].text.starts_with("sep=") && lines[0].text[4]) {
    separator_ = lines[0].text[4];
    lines.erase(lines.begin());
  } else if (is_first) {
    IQRM_ASSIGN_OR_RETURN(separator_, FindSeparator(lines));
  }
  std::vector<TableRow> rows;
  rows.reserve(lines.size());
  for (Line& line : lines) {
    std::vector<std::string> cells = SplitCells(line.text, separator_);
    rows.push_back({line.number, std::move(line.text), std::move(cells)});
  }
  if (is_first) TakeHeading(rows);
  return rows;
}

absl::StatusOr<std::vector<Line>> TableReader::NextLines(size_t fewest) {
  std::vector<Line> lines;
  for (size_t filled = 0; filled < fewest && !lines_.ended();) {
    IQRM_ASSIGN_OR_RETURN(std::vector<Line> more, lines_.Next());
    if (const auto fault = printed_.Unwrap(more, lines_.ended())) {
      return content_ == kRanges ? WrongCall(input_.name(), ": ", *fault)
                                 : input_.Error(*fault);
    }
    for (Line& line : more) {
      filled += !absl::StripAsciiWhitespace(line.text).empty();
      lines.push_back(std::move(line));
    }
  }
  return lines;
}

bool TableReader::IsValue(const std::string& cell) const {
  if (ParseCell(cell)) return true;
  return content_ == kRanges && (absl::ascii_isdigit(cell[0]) ||
                                 cell[0] == ':' || ParseFlag(cell).has_value());
}

// Rows of values alone tell it best. Failing those a header does, and then rows
// with notes, which may hold any punctuation.
absl::StatusOr<char> TableReader::FindSeparator(
    const std::vector<Line>& lines) const {
  std::vector<Line> values, header, mixed;
  for (const Line& line : lines) {
    const Line bare{line.number, WithoutQuoted(line.text)};
    const std::vector<std::string> words =
        absl::StrSplit(bare.text, absl::ByAnyChar(";,|\t "), absl::SkipEmpty());
    const size_t count = std::ranges::count_if(
        words, [this](const std::string& word) { return IsValue(word); });
    if (count > 0) {
      (count == words.size() ? values : mixed).push_back(bare);
    } else if (!words.empty() && values.empty()) {
      header = {bare};
    }
  }
  for (const std::vector<Line>* group : {&values, &header, &mixed}) {
    for (const char separator : {';', '|'}) {
      if (AnyHas(*group, separator)) return separator;
    }
    if (group == &values && AnyHas(values, ',')) return CommaOrBlank(values);
    if (AnyHas(*group, '\t')) return '\t';
    if (AnyHas(*group, ',')) return ',';
    if (group == &values && AnyHas(values, ' ')) return ' ';
  }
  return ' ';
}

// A comma between values separates them, unless each can be a decimal mark.
absl::StatusOr<char> TableReader::CommaOrBlank(
    const std::vector<Line>& lines) const {
  const char blank = AnyHas(lines, '\t') ? '\t' : ' ';
  if (!decimal_mark_.empty()) return decimal_mark_ == "comma" ? blank : ',';
  if (AnyHas(lines, '.')) return ',';
  bool has_both = false;  // As "1,5, 2,5" has.
  for (const Line& line : lines) {
    const std::vector<std::string> cells = SplitCells(line.text, ' ');
    for (std::string cell : cells) {
      const bool ends = cell.ends_with(',');
      if (ends) cell.pop_back();
      const bool is_inside = absl::StrContains(cell, ',');
      if (cell.starts_with(',') || (is_inside && !ParseCell(cell)) ||
          (ends && (!is_inside || cells.size() == 1))) {
        return ',';
      }
      has_both |= ends;
    }
  }
  if (!has_both && AnyHas(lines, blank)) return blank;
  if (content_ == kRanges) return ',';
  const Line& line = *std::ranges::find_if(
      lines, [](const Line& l) { return absl::StrContains(l.text, ','); });
  return input_.Error(
      "line ", line.number, ": ", Excerpt(line.text),
      " is ambiguous: it may be one number with a decimal comma, "
      "or two numbers; pass --decimal comma or --decimal point");
}

bool TableReader::IsHeading(std::span<const TableRow* const> rows) const {
  const std::vector<std::string>& cells = rows[0]->cells;
  const bool starts_with_value = !cells[0].empty() && IsValue(cells[0]);
  size_t words = 0, values = 0;
  for (const std::string& cell : cells) {
    // A mistyped number is no word, and must be reported.
    const bool is_mistyped = cells.size() == 1 && absl::ascii_isdigit(cell[0]);
    if (!cell.empty()) ++(IsValue(cell) || is_mistyped ? values : words);
  }
  if (content_ == kRanges && starts_with_value) return false;
  // A title may hold numbers. A row as wide as the data that does is data.
  if (words > 0 && (values == 0 || cells.size() != rows.back()->cells.size())) {
    return words >= values || !IsValue(cells[0]);
  }
  // pandas names columns by number or frequency, after any cell for its index.
  const size_t first = !starts_with_value;
  const bool has_header =
      !heading_.empty() && heading_.back().cells.size() == cells.size();
  if (rows.size() == 1 || has_header || cells.size() < 2 ||
      (!first && (cells[0] != "0" || cells.size() <= kWidestList))) {
    return false;
  }
  const auto name = [&](size_t i) { return cells[first + i]; };
  const auto index = [&](size_t i) { return rows[i + 1]->cells[0]; };
  return (ParseCell(name(0)) == 0 && Counts(cells.size() - first, name)) ||
         (cells[0].empty() && index(0) == "0" &&
          Counts(rows.size() - 1, index));
}

void TableReader::TakeHeading(std::vector<TableRow>& rows) {
  std::vector<const TableRow*> filled;
  for (const TableRow& row : rows) {
    if (!row.cells.empty()) filled.push_back(&row);
  }
  std::span left = filled;
  for (; !left.empty() && depth() == 0 && IsHeading(left);
       left = left.subspan(1)) {
    heading_.push_back(*left[0]);
  }
  rows.erase(rows.begin(), left.empty()
                               ? rows.end()
                               : rows.begin() + (left[0] - rows.data()));
}

}  // namespace iqrm
