// A file of known-bad channels: typed, printed by Python, or made for a tool.

#ifndef IQRM_CLIENT_FORMATS_TABLES_CHANNEL_LIST_FILE_H_
#define IQRM_CLIENT_FORMATS_TABLES_CHANNEL_LIST_FILE_H_

#include <string>
#include <vector>

#include "absl/status/status.h"
#include "client/formats/files/input_file.h"
#include "client/formats/tables/channel_ranges.h"

namespace iqrm {

inline constexpr const char* kChannelListFormats[] = {
    "channels", "mhz",     "ignorechan", "sigproc", "killfile",
    "flags",    "weights", "heimdall",   "pulsarx"};

// Appends the file's ranges. `format` is one of the above, and `columns` are a
// table's one column, or the two ends of its ranges. Where the file has two
// readings even so, there is a warning or an error that offers them.
absl::Status ReadChannelList(InputFile& input, std::string format,
                             std::vector<std::string> columns,
                             ChannelRanges& ranges);

}  // namespace iqrm

#endif  // IQRM_CLIENT_FORMATS_TABLES_CHANNEL_LIST_FILE_H_
