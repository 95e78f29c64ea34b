#include "client/dada/resumption.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <string_view>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "client/formats/dada/dada_header.h"
#include "client/formats/observations/sigproc_header.h"

namespace iqrm {
namespace {

constexpr double kDaySeconds = 86400;
constexpr std::string_view kOffsetKey = "OBS_OFFSET";
constexpr std::string_view kStartKeyword("\6\0\0\0tstart", 10);

// Where a SIGPROC header has the MJD of its first sample.
std::optional<size_t> PlaceOfStart(const std::string& header) {
  const size_t keyword = header.find(kStartKeyword);
  if (keyword == std::string::npos ||
      keyword + kStartKeyword.size() + sizeof(double) > header.size()) {
    return std::nullopt;
  }
  return keyword + kStartKeyword.size();
}

double StartOf(const std::string& header) {
  double mjd = NAN;
  if (const auto place = PlaceOfStart(header)) {
    std::memcpy(&mjd, &header[*place], sizeof(mjd));
  }
  return mjd;
}

// A missing key stands for 0.
std::optional<uint64_t> OffsetOf(const std::string& header) {
  const DadaKeys keys = ParseDadaKeys(header);
  const auto found = keys.find(std::string(kOffsetKey));
  uint64_t offset = 0;
  if (keys.empty() ||
      (found != keys.end() && !absl::SimpleAtoi(found->second, &offset))) {
    return std::nullopt;
  }
  return offset;
}

// Replaces the first line that has the key, as that is the one that counts.
std::string WithOffset(std::string text, uint64_t offset) {
  const std::string line = absl::StrCat(std::string(kOffsetKey), " ", offset);
  for (size_t begin = 0, end = 0; begin < text.size(); begin = end + 1) {
    end = std::min(text.find_first_of("\r\n", begin), text.size());
    if (ParseDadaKeys(text.substr(begin, end - begin))
            .contains(std::string(kOffsetKey))) {
      return text.replace(begin, end - begin, line);
    }
  }
  // First, because some readers stop at a line that says DATA.
  return absl::StrCat(line, "\n", text);
}

// The header of the observation from `bytes` on.
std::optional<std::string> HeaderAt(std::string header, uint64_t bytes,
                                    Unit unit) {
  if (header.starts_with(kSigprocMagic)) {
    const std::optional<size_t> place = PlaceOfStart(header);
    if (!place || !(unit.seconds > 0)) return std::nullopt;
    const uint64_t units = bytes / unit.bytes;
    const double mjd = StartOf(header) + units * unit.seconds / kDaySeconds;
    std::memcpy(&header[*place], &mjd, sizeof(mjd));
    return header;
  }
  const std::optional<uint64_t> offset = OffsetOf(header);
  if (!offset) return std::nullopt;
  if (bytes == 0) return header;
  std::string text =
      WithOffset(header.substr(0, header.find('\0')), *offset + bytes);
  // Some writers pad with blanks. One NUL must end the text.
  text.erase(text.find_last_not_of(" \n") + 1).push_back('\n');
  size_t room = header.size();
  if (!absl::SimpleAtoi(ParseDadaKeys(header)["HDR_SIZE"], &room)) {
    room = header.size();
  }
  if (text.size() >= std::min(room, header.size())) return std::nullopt;
  text.resize(header.size());
  return text;
}

// The inverse of HeaderAt. Nothing, if `later` is of another observation.
std::optional<uint64_t> BytesBefore(const std::string& later,
                                    const std::string& header, Unit unit) {
  if (header.starts_with(kSigprocMagic)) {
    const double units =
        (StartOf(later) - StartOf(header)) * kDaySeconds / unit.seconds;
    if (!(units >= 0 && units < 1e15)) return std::nullopt;
    const uint64_t bytes = std::llround(units) * unit.bytes;
    const std::optional<std::string> expected = HeaderAt(header, bytes, unit);
    return expected && later.starts_with(*expected) ? std::optional(bytes)
                                                    : std::nullopt;
  }
  // The library's readers add HDR_SIZE to a header in its ring.
  const DadaKeys apart = {{"HDR_SIZE", ""}, {std::string(kOffsetKey), ""}};
  const std::optional<uint64_t> from = OffsetOf(header), to = OffsetOf(later);
  if (!from || to < from ||
      ParseDadaKeys(later, apart) != ParseDadaKeys(header, apart)) {
    return std::nullopt;
  }
  return *to - *from;
}

}  // namespace

Resumption Resume(const Rings::Start& begun, Unit unit, size_t block_bytes,
                  bool has_output) {
  const uint64_t position = begun.position.value_or(0);
  uint64_t lost_from = position, first_new = position;
  if (const auto before =
          BytesBefore(begun.passed.header, begun.header, unit)) {
    lost_from = *before + begun.passed.bytes;
    first_new = std::max(position, lost_from);
  } else if (has_output) {
    first_new +=
        block_bytes;  // Nothing tells how much of that block was passed on.
  }
  const uint64_t units =
      (std::max(first_new, unit.lead) - unit.lead + unit.bytes - 1) /
      unit.bytes;
  const uint64_t start = unit.lead + units * unit.bytes;
  return {lost_from, start, HeaderAt(begun.header, start, unit)};
}

}  // namespace iqrm
