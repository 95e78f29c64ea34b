#include "client/formats/tables/channel_table.h"

#include <algorithm>
#include <initializer_list>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "client/formats/tables/channel_ranges.h"
#include "client/formats/tables/text_cells.h"
#include "core/base/status_macros.h"

namespace iqrm {
namespace {

// Those after kIndex hold channels or frequencies.
enum class ColumnRole { kOther, kIndex, kChannel, kFrequency, kStart, kEnd };

constexpr std::string_view kWordsThatExempt[] = {
    "no", "n", "false", "f", "good", "ok", "keep", "clean"};

bool NamesNotes(const std::string& name) {
  const std::string lower = absl::AsciiStrToLower(name);
  return std::ranges::any_of(
      std::initializer_list<const char*>{"why", "reason", "cause", "note",
                                         "comment", "remark", "descr", "name",
                                         "label", "source"},
      [&](const char* word) { return absl::StrContains(lower, word); });
}

bool NamesMhz(const std::string& name) {
  const std::string lower = absl::AsciiStrToLower(name);
  return absl::StrContains(lower, "mhz") || (absl::StrContains(lower, "freq") &&
                                             !absl::StrContains(lower, "chan"));
}

ColumnRole RoleOfColumn(const std::string& name) {
  std::string letters = absl::AsciiStrToLower(name);
  std::erase_if(letters, [](char c) { return !absl::ascii_isalnum(c); });
  std::string rest = letters;
  for (const char* word : {"channels", "channel", "chans", "chan", "ch",
                           "frequency", "freq", "mhz", "bad", "zap"}) {
    rest = absl::StrReplaceAll(rest, {{word, ""}});
  }
  const auto is = [&rest](std::initializer_list<const char*> words) {
    return std::find(words.begin(), words.end(), rest) != words.end();
  };
  if (is({"start", "first", "begin", "from", "lo", "low", "min", "fmin"})) {
    return ColumnRole::kStart;
  }
  if (is({"end", "last", "stop", "to", "hi", "high", "max", "fmax"})) {
    return ColumnRole::kEnd;
  }
  if (name.empty()) return ColumnRole::kIndex;
  if (!is({"", "index", "idx", "id", "number", "no", "unnamed0"})) {
    return ColumnRole::kOther;
  }
  if (NamesMhz(name)) return ColumnRole::kFrequency;
  if (absl::StrContains(letters, "ch")) return ColumnRole::kChannel;
  return rest.empty() ? ColumnRole::kOther : ColumnRole::kIndex;
}

// Nothing if the cell is not one entry, or if its mark may group thousands:
// that of "1,024", or one that differs from the `table_mark` so far.
std::optional<std::string> EntryInCell(const std::string& cell,
                                       char& table_mark) {
  const std::optional<double> value = ParseCell(cell);
  const char mark = DecimalMarkOf(cell);
  if (!value || !mark) {
    return SplitRanges(cell).size() == 1 ? std::optional(cell) : std::nullopt;
  }
  if (!table_mark) table_mark = mark;
  const size_t comma = cell.find(',');
  if (mark != table_mark || (comma <= 2 && comma + 4 == cell.size())) {
    return std::nullopt;
  }
  const bool is_plain = cell.find_first_not_of("0123456789.") == cell.npos;
  return is_plain ? cell : absl::StrFormat("%.15g", *value);
}

void DropEmptyEnd(std::vector<std::string>& cells) {
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
}

bool HasRole(const std::vector<std::string>& names, ColumnRole role) {
  return std::ranges::count(names, role, RoleOfColumn) > 0;
}

// np.savetxt writes its header as a comment. Most comments are prose, so only
// one that names the two ends of ranges counts.
std::vector<std::string> NamesInComments(const TableReader& table,
                                         const TableRow& first) {
  for (auto [line, text] : table.comments()) {
    text.erase(0, text.find_first_not_of("#%/ "));
    for (const char separator : {table.separator(), ',', ' '}) {
      std::vector<std::string> names = SplitCells(text, separator);
      if (line < first.line && names.size() == first.cells.size() &&
          HasRole(names, ColumnRole::kStart) &&
          HasRole(names, ColumnRole::kEnd)) {
        return names;
      }
    }
  }
  return {};
}

class ChannelTable {
 public:
  // `rows` must not be empty.
  ChannelTable(const std::string& name, const TableReader& table,
               std::vector<TableRow> rows)
      : name_(name),
        rows_(std::move(rows)),
        is_spaced_(table.separator() == ' ') {
    for (TableRow& row : rows_) DropEmptyEnd(row.cells);
    const TableRow header =
        table.heading().empty() ? TableRow() : table.heading().back();
    names_ = header.line ? header.cells : NamesInComments(table, rows_[0]);
    DropEmptyEnd(names_);
    // R, and pandas when it prints, leave the index out of the header.
    const bool counts = rows_.size() > 1 && IsCounter(0) &&
                        (is_spaced_ || rows_[0].text.starts_with('"'));
    if (!names_.empty() && HasWidth(names_.size() + 1) &&
        (counts || (is_spaced_ && header.text.starts_with("  ")))) {
      names_.insert(names_.begin(), "");
    }
    has_columns_ =
        names_.size() > 1 &&
        (is_spaced_ ? SplitRanges(rows_[0].text).size() == names_.size()
                    : !HasWidth(1));
  }

  // Otherwise the header is a mere label over a list.
  bool has_columns() const { return has_columns_; }

  bool LacksEnds() const {
    const auto start = Find(ColumnRole::kStart);
    return start && ParseCell(Cell(rows_[0], *start)) &&
           !Find(ColumnRole::kChannel) &&
           (HasWidth(1) || !Find(ColumnRole::kEnd));
  }

  std::vector<Line> All() const {
    std::vector<Line> lines;
    lines.reserve(rows_.size());
    for (const TableRow& row : rows_) lines.push_back({row.line, row.text});
    return lines;
  }

  absl::StatusOr<std::vector<size_t>> Named(
      const std::vector<std::string>& wanted) const {
    std::vector<size_t> columns;
    for (const std::string& name : wanted) {
      const auto found = std::ranges::find_if(names_, [&](const auto& other) {
        return absl::EqualsIgnoreCase(name, other);
      });
      size_t number = found - names_.begin() + 1;
      if (wanted.size() > 2 ||
          (found == names_.end() &&
           !(absl::SimpleAtoi(name, &number) && number > 0))) {
        return WrongCall("--ignore-column: ", Excerpt(name), " does not fit ",
                         name_, "; give one column or two, by name or from 1");
      }
      columns.push_back(number - 1);
    }
    return columns;
  }

  // The columns that the header points to, or else the only one of numbers.
  absl::StatusOr<std::vector<size_t>> Evident() const {
    std::vector<size_t> columns, others;
    const auto start = Find(ColumnRole::kStart), end = Find(ColumnRole::kEnd);
    const auto channel = Find(ColumnRole::kChannel);
    if (start && end) {
      columns = {*start, *end};
    } else if (const auto one =
                   channel ? channel : Find(ColumnRole::kFrequency)) {
      columns = {*one};
    }
    std::vector<size_t> of_words;
    for (size_t c = 0; c < names_.size(); ++c) {
      if (std::ranges::count(columns, c) || IsIndex(c)) continue;
      const std::string cell = Cell(rows_[0], c);
      if (absl::ascii_isdigit(cell[0]) || ParseFlag(cell).has_value()) {
        others.push_back(c);
      } else if (!names_[c].empty() && !NamesNotes(names_[c])) {
        of_words.push_back(c);
      }
    }
    if (columns.empty() && others.size() == 1) std::swap(columns, others);
    others.insert(others.end(), of_words.begin(), of_words.end());
    if (columns.empty() || MayExemptRows(columns)) {
      return WrongCall(name_, ": is ambiguous: it has the columns ",
                       Excerpt(absl::StrJoin(names_, ",")),
                       "; pass --ignore-column with the one to read, or the "
                       "two ends of its ranges");
    }
    if (!others.empty()) {
      Warn(name_, ": took the column ", Excerpt(names_[columns[0]]),
           columns.size() > 1 ? " with " + Excerpt(names_[columns[1]]) : "",
           ", and not ", Excerpt(names_[others[0]]),
           "; every row counts, and --ignore-column chooses the column");
    }
    return columns;
  }

  absl::StatusOr<ChannelColumn> Take(const std::vector<size_t>& columns) const {
    ChannelColumn taken = {.is_chosen = true};
    for (const size_t c : columns) {
      const std::string name = c < names_.size() ? names_[c] : "";
      taken.is_mhz |= NamesMhz(name);
      taken.names_channels |=
          absl::StrContains(absl::AsciiStrToLower(name), "ch");
      taken.is_named |= RoleOfColumn(name) > ColumnRole::kIndex;
    }
    for (const size_t c : {size_t{0}, Find(ColumnRole::kChannel).value_or(0),
                           Find(ColumnRole::kFrequency).value_or(0)}) {
      const auto differs = [&](const TableRow& row) {
        return Cell(row, c) != Cell(row, columns[0]);
      };
      taken.has_own_order |= !std::ranges::count(columns, c) &&
                             ParseCell(Cell(rows_[0], c)) && !IsCounter(c) &&
                             std::ranges::any_of(rows_, differs);
    }
    // Spaces also part the words of a last column of notes.
    const bool may_run_on =
        is_spaced_ && !std::ranges::count(columns, names_.size() - 1);
    char mark = 0;
    for (const TableRow& row : rows_) {
      const std::string extra = Cell(row, names_.size());
      if (has_columns_ && row.cells.size() > names_.size() && !may_run_on &&
          (!is_spaced_ || ParseCell(extra))) {
        return WrongCall(name_, ": line ", row.line,
                         " has more cells than the header");
      }
      std::vector<std::string> ends;
      for (const size_t c : columns) {
        const std::optional<std::string> entry =
            EntryInCell(Cell(row, c), mark);
        if (!entry) {
          return WrongCall(
              name_, ": line ", row.line, ": column ", c + 1, " holds ",
              Excerpt(Cell(row, c)),
              "; expected one number or range, without grouped thousands");
        }
        ends.push_back(*entry);
      }
      taken.lines.push_back({row.line, absl::StrJoin(ends, "-")});
    }
    return taken;
  }

 private:
  static std::string Cell(const TableRow& row, size_t column) {
    return column < row.cells.size() ? row.cells[column] : "";
  }

  bool HasWidth(size_t width) const {
    return std::ranges::all_of(
        rows_, [&](const TableRow& row) { return row.cells.size() == width; });
  }

  bool IsIndex(size_t column) const {
    return column == 0 && RoleOfColumn(names_[0]) == ColumnRole::kIndex;
  }

  bool IsCounter(size_t column) const {
    return Counts(rows_.size(),
                  [&](size_t i) { return Cell(rows_[i], column); });
  }

  // Whether some other column may say that only some of the rows are bad.
  bool MayExemptRows(const std::vector<size_t>& taken) const {
    for (size_t c = 0; c < names_.size(); ++c) {
      if (std::ranges::count(taken, c) || IsIndex(c)) continue;
      size_t flags = 0, others = 0;
      for (const TableRow& row : rows_) {
        const std::string cell = absl::AsciiStrToLower(Cell(row, c));
        if (std::ranges::count(kWordsThatExempt, cell)) return true;
        if (!cell.empty()) ++(ParseFlag(cell) ? flags : others);
      }
      if (flags > 0 && others == 0) return true;
    }
    return false;
  }

  std::optional<size_t> Find(ColumnRole role) const {
    const auto found = std::ranges::find(names_, role, RoleOfColumn);
    if (found == names_.end()) return std::nullopt;
    return found - names_.begin();
  }

  const std::string& name_;
  std::vector<TableRow> rows_;
  const bool is_spaced_;
  std::vector<std::string> names_;
  bool has_columns_ = false;
};

}  // namespace

absl::StatusOr<ChannelColumn> FindChannelColumn(
    const std::string& name, const TableReader& table,
    std::vector<TableRow> rows, const std::vector<std::string>& wanted) {
  const std::vector<TableRow>& heading = table.heading();
  const TableRow header = heading.empty() ? TableRow() : heading.back();
  const auto is_known = [](const std::string& cell) {
    return RoleOfColumn(cell) != ColumnRole::kOther;
  };
  if (rows.empty()) {
    // Words alone are an empty table, or no list at all.
    const bool is_table =
        heading.size() <= 1 && std::ranges::any_of(header.cells, is_known);
    if (heading.empty() || is_table) return ChannelColumn();
    return ChannelColumn{{{heading[0].line, heading[0].text}}};
  }
  const ChannelTable columns(name, table, std::move(rows));
  if (heading.size() > 1 ||
      (!is_known(header.text) && !columns.has_columns())) {
    Warn(name, ": took the text up to line ", header.line,
         " as a header: ", Excerpt(header.text));
  }
  if (wanted.empty() && columns.LacksEnds()) {
    return WrongCall(name,
                     ": has the starts of ranges, and not their ends; to "
                     "take each alone, pass --ignore-column");
  }
  if (wanted.empty() && !columns.has_columns()) {
    return ChannelColumn{.lines = columns.All(),
                         .is_mhz = NamesMhz(header.text)};
  }
  IQRM_ASSIGN_OR_RETURN(
      const std::vector<size_t> chosen,
      wanted.empty() ? columns.Evident() : columns.Named(wanted));
  return columns.Take(chosen);
}

}  // namespace iqrm
