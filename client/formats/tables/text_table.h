// Turns text into rows of cells: the one place that finds brackets, separators
// and headers.

#ifndef IQRM_CLIENT_FORMATS_TABLES_TEXT_TABLE_H_
#define IQRM_CLIENT_FORMATS_TABLES_TEXT_TABLE_H_

#include <cstddef>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "client/formats/files/text.h"
#include "client/formats/tables/printed_list.h"

namespace iqrm {

// No one masks this few channels, so a tall table this narrow may well have a
// channel in each row.
inline constexpr size_t kWidestList = 7;

struct TableRow {
  size_t line = 0;
  std::string text;
  std::vector<std::string> cells;  // None for an empty line.
};

// Judges the layout by the first rows.
class TableReader {
 public:
  enum Content { kNumbers, kRanges };

  // `input` must outlive this. `decimal_mark` is "point", "comma" or empty.
  TableReader(InputFile& input, Content content, std::string decimal_mark = "")
      : input_(input),
        content_(content),
        decimal_mark_(std::move(decimal_mark)),
        lines_(input, content == kRanges ? &comments_ : nullptr) {}

  // The next rows below the heading, and none at the end.
  absl::StatusOr<std::vector<TableRow>> Next();

  // The rest is known after the first call.

  // Any titles, and then the header.
  const std::vector<TableRow>& heading() const { return heading_; }
  char separator() const { return separator_; }
  // How many lists within lists were printed; 0 for other text.
  size_t depth() const { return printed_.depth(); }
  // Those so far. They are kept only among ranges.
  const std::vector<Line>& comments() const { return comments_; }

 private:
  absl::StatusOr<std::vector<Line>> NextLines(size_t fewest);
  bool IsValue(const std::string& cell) const;
  absl::StatusOr<char> FindSeparator(const std::vector<Line>& lines) const;
  absl::StatusOr<char> CommaOrBlank(const std::vector<Line>& lines) const;
  // Of the first of these, none of which is empty.
  bool IsHeading(std::span<const TableRow* const> rows) const;
  void TakeHeading(std::vector<TableRow>& rows);

  const InputFile& input_;
  const Content content_;
  const std::string decimal_mark_;
  std::vector<Line> comments_;
  LineReader lines_;
  PrintedList printed_;
  char separator_ = 0;
  std::vector<TableRow> heading_;
};

}  // namespace iqrm

#endif  // IQRM_CLIENT_FORMATS_TABLES_TEXT_TABLE_H_
