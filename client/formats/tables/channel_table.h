// Finds the known-bad channels in a table with a header, an index or notes.

#ifndef IQRM_CLIENT_FORMATS_TABLES_CHANNEL_TABLE_H_
#define IQRM_CLIENT_FORMATS_TABLES_CHANNEL_TABLE_H_

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/formats/tables/text_table.h"

namespace iqrm {

struct ChannelColumn {
  std::vector<Line> lines;  // Ranges alone, and none is blank.
  bool is_chosen = false;   // From among columns, by a header or by the user.
  bool is_named = false;    // As channels, frequencies or the ends of ranges.
  bool is_mhz = false, names_channels = false;
  // Whether another column may name the rows' channels, and does not count up.
  bool has_own_order = false;
};

// Takes the `wanted` columns, by name or from 1, or else those that the header
// points to. Without either, it takes all. No row may be blank.
absl::StatusOr<ChannelColumn> FindChannelColumn(
    const std::string& name, const TableReader& table,
    std::vector<TableRow> rows, const std::vector<std::string>& wanted);

}  // namespace iqrm

#endif  // IQRM_CLIENT_FORMATS_TABLES_CHANNEL_TABLE_H_
