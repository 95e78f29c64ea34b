// The other ways in which a list of channels could be meant.

#ifndef IQRM_CLIENT_FORMATS_TABLES_LIST_READINGS_H_
#define IQRM_CLIENT_FORMATS_TABLES_LIST_READINGS_H_

#include <initializer_list>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "client/formats/tables/channel_ranges.h"
#include "client/formats/tables/channel_table.h"

namespace iqrm {

struct ChannelList : ChannelColumn {
  std::string name;
  std::string format;  // As it was given, or as the file shows; or empty.
  Numbering numbering = Numbering::kFile;
  bool is_one_print = false;  // Of a list that holds no others.
  bool is_bare = false;       // With no comment, header or bracket.
  bool is_bare_column = false;
  std::string
      words;  // Of its name, comments and headings; each between spaces.

  bool Mentions(std::initializer_list<std::string> hints) const;
  // By the names that its programs give their files, and a column.
  bool HintsAtPresto() const {
    return Mentions({"presto", "rfifind", "zapchan", "weight"});
  }
};

// Appends the list's ranges, and each other reading that the options leave
// open. Fails where none is the plain one.
absl::Status AddReadings(const ChannelList& list, ChannelRanges& ranges);

// Whether an entry is no range.
bool IsOneNumber(const std::string& entry);

}  // namespace iqrm

#endif  // IQRM_CLIENT_FORMATS_TABLES_LIST_READINGS_H_
