#include "client/formats/tables/text_vectors.h"

#include <algorithm>
#include <deque>
#include <span>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_join.h"
#include "client/formats/tables/text_cells.h"
#include "core/base/status_macros.h"

namespace iqrm {
namespace {

struct Table {
  std::vector<std::string> names;  // The last line of the header, if any.
  std::vector<TableRow> rows;      // The first ones, without the blank.
  size_t width = 0;  // Without the empty cells that end each line.
};

// A first row of "0" or "0,1" may be values, or column numbers.
bool MayBeNumberedHeader(const std::vector<TableRow>& rows) {
  if (rows.size() < 2 || rows[0].cells[0] != "0") return false;
  const std::vector<std::string>& first = rows[0].cells;
  return Counts(first.size(), [&](size_t i) { return first[i]; }) &&
         !DecimalMarkOf(first.back());
}

// Whole numbers about 1000 may be written as 995 and 1.002.
bool MayGroupThousands(const std::vector<TableRow>& rows, size_t first_column) {
  bool has_hundreds = false, has_mark = false;
  for (const TableRow& row : rows) {
    for (const std::string& cell : std::span(row.cells).subspan(first_column)) {
      const size_t mark = cell.find_first_of(".,");
      if (mark != cell.npos && mark + 4 != cell.size()) return false;
      has_mark |= mark != cell.npos;
      has_hundreds |= mark == cell.npos && ParseCell(cell) >= 100;
    }
  }
  return has_mark && has_hundreds;
}

// `rows` must not be empty.
Table FindTable(const InputFile& input, const std::vector<TableRow>& heading,
                const std::vector<TableRow>& rows) {
  Table table;
  for (const TableRow& row : rows) {
    if (!row.cells.empty()) table.rows.push_back({row.line, "", row.cells});
  }
  if (!heading.empty()) {
    table.names = heading.back().cells;
    Warn(input.name(), ": took the text up to line ", heading.back().line,
         " as a header: ", Excerpt(absl::StrJoin(table.names, " ")));
  } else if (MayBeNumberedHeader(table.rows)) {
    Warn(input.name(), ": took line ", table.rows[0].line,
         " as data; if it is a header from pandas, remove it");
  }
  // Many programs end each line with a separator.
  const auto has_empty_end = [&names = table.names](const TableRow& row) {
    const size_t last = row.cells.size() - 1;
    return last > 0 && row.cells[last].empty() &&
           (last >= names.size() || names[last].empty());
  };
  while (std::all_of(table.rows.begin(), table.rows.end(), has_empty_end)) {
    for (TableRow& row : table.rows) row.cells.pop_back();
  }
  table.width = table.rows[0].cells.size();
  while (!table.names.empty() && table.names.size() > table.width &&
         table.names.back().empty()) {
    table.names.pop_back();
  }
  return table;
}

absl::StatusOr<size_t> FindColumn(const InputFile& input, const Table& table,
                                  const std::string& wanted) {
  const size_t width = table.width;
  size_t number = 0;
  if (absl::SimpleAtoi(wanted, &number) && number >= 1 && number <= width) {
    return number - 1;
  }
  // A header of another width cannot be lined up with the columns.
  for (size_t i = 0; table.names.size() == width && i < width; ++i) {
    if (absl::EqualsIgnoreCase(table.names[i], wanted)) return i;
  }
  return WrongCall(
      "--column: ", input.name(), " has no column ", Excerpt(wanted),
      "; give a name from a header as wide as the rows, or a number from 1 to ",
      width);
}

// The columns from `begin` up to `end` hold the values.
struct Selection {
  size_t begin = 0, end = 0;
  bool is_one_vector = false;
  bool has_index = false;
};

absl::StatusOr<Selection> Select(const InputFile& input, const Table& table,
                                 const ReadOptions& options) {
  const size_t height = table.rows.size(), width = table.width;
  if (!options.column.empty()) {
    IQRM_ASSIGN_OR_RETURN(const size_t column,
                          FindColumn(input, table, options.column));
    return Selection{column, column + 1, true};
  }
  if (options.vector_per_row) return Selection{0, width, false};

  const bool unnamed_first = !table.names.empty() && table.names[0].empty();
  const bool has_index =
      width > 1 && (unnamed_first || height > 2) &&
      Counts(height, [&](size_t i) { return table.rows[i].cells[0]; });
  if (has_index) Warn(input.name(), ": took the first column as an index");
  const size_t begin = has_index, values = width - begin;
  // Channels are named by number or frequency, and other columns by words.
  const bool has_named_columns =
      !table.names.empty() &&
      std::none_of(table.names.back().begin(), table.names.back().end(),
                   absl::ascii_isdigit);
  if (values > 1 && height > values &&
      (values <= kWidestList || has_named_columns)) {
    return AmbiguousTable(input, height, width);
  }
  return Selection{begin, width, values == 1, has_index};
}

class TextVectors final : public Vectors {
 public:
  TextVectors(InputFile& input, const std::string& decimal_mark)
      : input_(input), reader_(input, TableReader::kNumbers, decimal_mark) {
    if (!decimal_mark.empty()) mark_ = decimal_mark == "comma" ? ',' : '.';
  }

  absl::Status Open(const ReadOptions& options) {
    IQRM_ASSIGN_OR_RETURN(const std::vector<TableRow> rows, reader_.Next());
    if (rows.empty()) return input_.Error("holds no numbers");
    const Table table = FindTable(input_, reader_.heading(), rows);
    first_ = rows[0];
    width_ = table.width;
    for (const TableRow& row : rows) IQRM_RETURN_IF_ERROR(CheckWidth(row));
    IQRM_ASSIGN_OR_RETURN(selection_, Select(input_, table, options));
    if (MayGroupThousands(table.rows, selection_.begin)) {
      Warn(input_.name(),
           ": is ambiguous: took no comma or point as a mark between "
           "thousands; write such numbers without one");
    }
    IQRM_RETURN_IF_ERROR(Parse(rows));
    while (selection_.is_one_vector && !ended_) {
      IQRM_RETURN_IF_ERROR(CheckChannels(input_, ready_[0].size()));
      IQRM_RETURN_IF_ERROR(ReadOn());
    }
    channels_ = ready_[0].size();
    return CheckChannels(input_, channels_);
  }

  absl::StatusOr<std::vector<float>> Next() override {
    while (ready_.empty() && !ended_) IQRM_RETURN_IF_ERROR(ReadOn());
    if (ready_.empty()) return std::vector<float>();
    std::vector<float> values = std::move(ready_.front());
    ready_.pop_front();
    return values;
  }

 private:
  absl::Status ReadOn() {
    IQRM_ASSIGN_OR_RETURN(const std::vector<TableRow> rows, reader_.Next());
    ended_ = rows.empty();
    return Parse(rows);
  }

  absl::Status CheckWidth(const TableRow& row) const {
    const std::vector<std::string>& cells = row.cells;
    if (cells.empty()) return absl::OkStatus();
    if (cells.size() != first_.cells.size()) {
      return input_.Error("line ", row.line, " has ", cells.size(),
                          " values, and line ", first_.line, " has ",
                          first_.cells.size(), ": ",
                          Excerpt(absl::StrJoin(cells, " ")));
    }
    for (const std::string& cell : std::span(cells).subspan(width_)) {
      if (cell.empty()) continue;
      return input_.Error("line ", row.line, " ends in ", Excerpt(cell),
                          ", where the first lines end in a separator; write "
                          "nan for a missing value");
    }
    return absl::OkStatus();
  }

  absl::Status Parse(const std::vector<TableRow>& rows) {
    for (const TableRow& row : rows) {
      if (row.cells.empty()) {
        if (blank_line_ == 0) blank_line_ = row.line;
        continue;
      }
      if (blank_line_ > 0 && !std::exchange(warned_of_blank_, true)) {
        Warn(input_.name(), ": skipped empty lines between values, first line ",
             blank_line_, "; write nan for a missing value");
      }
      IQRM_RETURN_IF_ERROR(CheckWidth(row));
      if (selection_.has_index &&
          ParseCell(row.cells[0]) !=
              ParseCell(first_.cells[0]).value_or(0) + rows_read_) {
        return input_.Error("line ", row.line,
                            ": the first column stops "
                            "counting; pass --column or --rows");
      }
      if (rows_read_++ == 0 || !selection_.is_one_vector) ready_.emplace_back();
      for (size_t c = selection_.begin; c < selection_.end; ++c) {
        IQRM_ASSIGN_OR_RETURN(ready_.back().emplace_back(),
                              Number(row.line, row.cells[c]));
      }
    }
    return absl::OkStatus();
  }

  absl::StatusOr<double> Number(size_t line, const std::string& cell) {
    const std::optional<double> value = ParseCell(cell);
    if (!value) {
      return input_.Error("line ", line, ": ", Excerpt(cell),
                          " is not a number");
    }
    const char own = DecimalMarkOf(cell);
    if (!mark_) mark_ = own;
    if (!own || own == mark_) return *value;
    return input_.Error("line ", line, ": ", Excerpt(cell),
                        " is ambiguous: the decimal mark was a ",
                        own == '.' ? "comma" : "point",
                        " until here; save the file without grouped thousands");
  }

  const InputFile& input_;
  TableReader reader_;
  TableRow first_ = {};
  size_t width_ = 0;
  Selection selection_;
  char mark_ = 0;
  size_t rows_read_ = 0, blank_line_ = 0;
  bool warned_of_blank_ = false, ended_ = false;
  std::deque<std::vector<float>> ready_;
};

}  // namespace

VectorsOr OpenTextVectors(InputFile& input, const ReadOptions& options) {
  auto vectors = std::make_unique<TextVectors>(input, options.decimal_mark);
  IQRM_RETURN_IF_ERROR(vectors->Open(options));
  return vectors;
}

}  // namespace iqrm
