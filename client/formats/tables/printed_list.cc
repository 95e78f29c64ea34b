#include "client/formats/tables/printed_list.h"

#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "client/formats/tables/text_cells.h"

namespace iqrm {
namespace {

// A name such as np.int64, whose call only wraps its argument. That of range,
// say, does more.
bool IsWrapper(std::string_view name) {
  return std::ranges::any_of(
      std::initializer_list<const char*>{"array", "np.array", "numpy.array",
                                         "np.int", "np.uint", "np.float",
                                         "tensor"},
      [name](const char* start) { return name.starts_with(start); });
}

// Takes a variable's name off a print. A header such as "[MHz]" is none.
bool StartsPrint(std::string& line) {
  const size_t bracket = line.find_first_of("[({");
  if (bracket == line.npos) return false;
  const size_t start =
      line.find_first_not_of(" \t", line.rfind('=', bracket) + 1);
  if (start < bracket && !IsWrapper(line.substr(start))) return false;
  const size_t first =
      std::min(line.find_first_not_of("[({ \t'\"", bracket), line.size());
  const std::string word =
      line.substr(first, line.find_first_of(",]) ", first) - first);
  if (absl::ascii_isalpha(word[0]) && !ParseCell(word) && !ParseFlag(word) &&
      !IsWrapper(word)) {
    return false;
  }
  line.erase(0, start);
  return true;
}

}  // namespace

std::optional<std::string> PrintedList::Unwrap(std::vector<Line>& lines,
                                               bool are_last) {
  for (auto line = lines.begin(); !is_print_ && line != lines.end(); ++line) {
    if (absl::StripAsciiWhitespace(line->text).empty()) continue;
    is_print_ = StartsPrint(line->text);
  }
  if (is_print_ != true) return std::nullopt;
  std::vector<Line> rows;
  for (const Line& line : lines) {
    if (absl::StrContains(line.text, "...")) {
      return absl::StrCat(
          "line ", line.number,
          ": the print leaves channels out; print its .tolist()");
    }
    Take(line, rows);
  }
  lines = std::move(rows);
  if (!are_last || (open_.empty() && SplitCells(row_, ' ').empty())) {
    return std::nullopt;
  }
  return "the printed list does not end with its bracket";
}

void PrintedList::Take(const Line& line, std::vector<Line>& rows) {
  const auto end_row = [&] {
    std::string row = std::exchange(row_, "");
    if (row.find_first_not_of(" \t") == row.npos) return;
    rows.push_back({line.number, std::move(row)});
  };
  const std::string& text = line.text;
  for (size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    if (c == 'd' && text.compare(i, 6, "dtype=") == 0) {
      i = std::min(text.find(')', i), text.size()) - 1;
    } else if (c == '[' || c == '(' || c == '{') {
      const size_t name = row_.find_last_of(" \t") + 1;
      const bool wraps = c == '(' && IsWrapper(row_.substr(name));
      if (wraps) row_.erase(name);
      // np.where gives its array in a tuple.
      open_.push_back(!wraps && text.compare(i, 7, "(array(") != 0);
      if (open_.back()) end_row();
      deepest_ = std::max(deepest_, depth_ += open_.back());
    } else if ((c == ']' || c == ')' || c == '}') && !open_.empty()) {
      if (open_.back()) end_row();
      depth_ -= open_.back();
      open_.pop_back();
    } else if (c == ';') {
      end_row();  // As in MATLAB.
    } else if (c == ',') {
      row_ += is_after_comma_ ? " nan " : " ";
    } else {
      row_ += c;
    }
    if (!absl::ascii_isspace(c)) is_after_comma_ = c == ',';
  }
  row_ += ' ';
}

}  // namespace iqrm
