// Known-bad channels, as people write them: "0-31,500" or "1420-1430 MHz".

#ifndef IQRM_CLIENT_FORMATS_TABLES_CHANNEL_RANGES_H_
#define IQRM_CLIENT_FORMATS_TABLES_CHANNEL_RANGES_H_

#include <cstddef>
#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "client/formats/observations/observation.h"

namespace iqrm {

enum class Numbering {
  kFile,     // Channels from 0, in the file's order.
  kFromOne,  // SIGPROC's: the same from 1.
  kRising,   // PRESTO's: from 0 at the lowest frequency.
  kMhz,
};

// Inclusive, and `low` is not above `high`, which is infinite for an open end.
struct ChannelRange {
  double low, high;
  Numbering numbering;
  std::string origin;  // Where it was written, for messages.
  size_t step = 1;
};

struct ChannelRanges {
  // A list's ranges, and what else they could be.
  struct Rival {
    std::string warning;
    std::vector<ChannelRange> taken, other;
  };

  std::vector<ChannelRange> all;
  // Only the input can settle these two.
  std::map<std::string, size_t> flag_counts;  // By the name of the list's file.
  std::vector<Rival> rivals;
};

// The entries of a list, in lower case and without spaces. None is empty.
std::vector<std::string> SplitRanges(std::string_view text);

// Appends a list of ranges. `numbering` is for those without a unit.
absl::Status ParseChannelRanges(std::string_view text, Numbering numbering,
                                const std::string& origin,
                                ChannelRanges& ranges);

// The channels, ascending. A range in MHz takes each channel that it overlaps.
absl::StatusOr<std::vector<uint32_t>> ResolveChannelRanges(
    const ChannelRanges& ranges, const InputInfo& info);

}  // namespace iqrm

#endif  // IQRM_CLIENT_FORMATS_TABLES_CHANNEL_RANGES_H_
