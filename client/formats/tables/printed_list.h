// Lists and arrays as Python, NumPy, MATLAB and JSON print them.

#ifndef IQRM_CLIENT_FORMATS_TABLES_PRINTED_LIST_H_
#define IQRM_CLIENT_FORMATS_TABLES_PRINTED_LIST_H_

#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "client/formats/files/text.h"

namespace iqrm {

class PrintedList {
 public:
  // Takes a text's next lines. If it is a print, they become a line for each
  // innermost list, however that wraps. Returns what is wrong with it, if any.
  std::optional<std::string> Unwrap(std::vector<Line>& lines, bool are_last);

  // Of the deepest list; 0 for other text.
  size_t depth() const { return deepest_; }

 private:
  void Take(const Line& line, std::vector<Line>& rows);

  std::optional<bool> is_print_;
  std::vector<bool> open_;  // Whether each open bracket began a list.
  size_t depth_ = 0, deepest_ = 0;
  std::string row_;
  bool is_after_comma_ = false;
};

}  // namespace iqrm

#endif  // IQRM_CLIENT_FORMATS_TABLES_PRINTED_LIST_H_
