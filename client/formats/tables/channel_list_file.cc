#include "client/formats/tables/channel_list_file.h"

#include <algorithm>
#include <iterator>
#include <optional>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "client/formats/tables/list_readings.h"
#include "client/formats/tables/text_cells.h"
#include "core/base/status_macros.h"

namespace iqrm {
namespace {

constexpr size_t kMostListBytes = size_t{256} << 20;

// Without the blank ones.
absl::StatusOr<std::vector<TableRow>> ReadListRows(InputFile& input,
                                                   TableReader& table) {
  IQRM_ASSIGN_OR_RETURN(const std::string_view all, input.Peek(kMostListBytes));
  if (!LooksLikeText(all.substr(0, 512)) || all.size() == kMostListBytes ||
      all.starts_with("block,start_sample,") ||
      all.starts_with(R"({"block":)")) {
    return WrongCall(input.name(),
                     ": is binary, or has a mask for each block; --ignore-file "
                     "takes one list as text, such as --format heimdall gives");
  }
  std::vector<TableRow> rows;
  for (bool has_more = true; has_more;) {
    IQRM_ASSIGN_OR_RETURN(std::vector<TableRow> more, table.Next());
    has_more = !more.empty();
    std::ranges::move(more, std::back_inserter(rows));
  }
  std::erase_if(rows, [](const TableRow& row) {
    return row.cells.empty() || SplitRanges(row.text).empty();
  });
  return rows;
}

// heimdall's and PulsarX's lists show in their first word. The others are bare
// numbers, so only a suffix can tell.
std::string EvidentListFormat(const std::string& name, const TableRow& first) {
  const std::vector<std::string> words = SplitRanges(first.text);
  if (!words.empty() && words[0] == "-zap_chans") return "heimdall";
  if (words.size() > 2 && words[0] == "zap" && IsOneNumber(words[1])) {
    return "pulsarx";
  }
  for (const char* format : {"ignorechan", "sigproc", "killfile"}) {
    if (name.ends_with(std::string(".") + format)) return format;
  }
  return "";
}

// Reads `word FIRST LAST`, repeated.
absl::Status ReadZapWords(const std::string& name,
                          const std::vector<TableRow>& rows, const char* word,
                          Numbering numbering, ChannelRanges& ranges) {
  for (const TableRow& row : rows) {
    const std::string origin = absl::StrCat(name, ": line ", row.line);
    const std::vector<std::string> words =
        absl::StrSplit(row.text, absl::ByAnyChar(" \t\\"), absl::SkipEmpty());
    for (size_t i = 0; i < words.size(); i += 3) {
      if (!absl::EqualsIgnoreCase(words[i], word) || i + 2 >= words.size()) {
        return WrongCall(origin, ": expected ", word, " and two numbers at ",
                         Excerpt(words[i]));
      }
      IQRM_RETURN_IF_ERROR(ParseChannelRanges(words[i + 1] + "-" + words[i + 2],
                                              numbering, origin, ranges));
    }
  }
  return absl::OkStatus();
}

// In lower case, without punctuation, and with one space around each.
std::string WordsAbout(const std::string& name, const TableReader& table) {
  std::string words = name.substr(name.rfind('/') + 1) + " ";
  for (const Line& comment : table.comments()) words += comment.text + " ";
  for (const TableRow& row : table.heading()) words += row.text + " ";
  for (size_t i = 0; i + 1 < words.size(); ++i) {
    const bool is_decimal =
        words[i] == '.' && absl::ascii_isdigit(words[i + 1]);
    if (!absl::ascii_isalnum(words[i]) && !is_decimal) words[i] = ' ';
  }
  absl::RemoveExtraAsciiWhitespace(&words);
  return " " + absl::AsciiStrToLower(words) + " ";
}

// Whether each row is a channel's number and its flag.
bool AreNumberedFlags(const std::vector<TableRow>& rows) {
  const auto is_pair = [](const TableRow& row) {
    return row.cells.size() == 2 && ParseFlag(row.cells[1]).has_value();
  };
  return rows.size() > 2 && std::ranges::all_of(rows, is_pair) &&
         Counts(rows.size(), [&](size_t i) { return rows[i].cells[0]; });
}

// Empty unless every entry is a flag.
std::vector<bool> ListedFlags(const std::vector<Line>& lines) {
  std::vector<bool> flags;
  for (const Line& line : lines) {
    for (const std::string& entry : SplitRanges(line.text)) {
      const std::optional<bool> flag = ParseFlag(entry);
      if (!flag) return {};
      flags.push_back(*flag);
    }
  }
  return flags;
}

absl::Status AddFlags(const ChannelList& list, const std::vector<bool>& flags,
                      ChannelRanges& ranges) {
  if (flags.empty()) {
    return WrongCall(list.name,
                     ": a killfile or the like holds a 0 or a 1 for each "
                     "channel, and nothing else");
  }
  constexpr char kOrWeights[] =
      "--ignore-format weights if it starts at the lowest frequency, as "
      "PRESTO's do unless they were inverted";
  if (list.format.empty()) {
    const size_t ones = std::count(flags.begin(), flags.end(), true);
    if (!list.is_bare_column || ones < flags.size() / 2) {
      return WrongCall(
          list.name,
          ": is ambiguous: it holds only 0 and 1; pass "
          "--ignore-format flags if 1 masks a channel; if 1 keeps "
          "it, --ignore-format killfile for the input's order, or ",
          kOrWeights);
    }
    Warn(list.name,
         ": took it as --ignore-format killfile does, where 1 keeps a "
         "channel; if 1 masks it, pass --ignore-format flags");
  }
  if (list.has_own_order) {
    Warn(list.name,
         ": is ambiguous: took its rows as the channels, one after another, "
         "whatever its other columns say; sort it so, or list only the bad "
         "channels");
  }
  const auto flagged = [&](Numbering numbering) {
    std::vector<ChannelRange> channels;
    for (size_t c = 0; c < flags.size(); ++c) {
      if (flags[c] != (list.format == "flags")) continue;
      channels.push_back({1. * c, 1. * c, numbering, list.name});
    }
    return channels;
  };
  const std::vector<ChannelRange> own = flagged(list.numbering);
  ranges.flag_counts[list.name] = flags.size();
  ranges.all.insert(ranges.all.end(), own.begin(), own.end());
  if (list.HintsAtPresto()) {
    ranges.rivals.push_back(
        {absl::StrCat(list.name,
                      ": is ambiguous: took it in the input's order; pass ",
                      kOrWeights),
         own, flagged(Numbering::kRising)});
  }
  return absl::OkStatus();
}

Numbering NumberingOfList(const std::string& format, bool is_mhz) {
  if (format == "ignorechan" || format == "weights") return Numbering::kRising;
  if (format == "sigproc") return Numbering::kFromOne;
  return format == "mhz" || (format.empty() && is_mhz) ? Numbering::kMhz
                                                       : Numbering::kFile;
}

}  // namespace

absl::Status ReadChannelList(InputFile& input, std::string format,
                             std::vector<std::string> columns,
                             ChannelRanges& ranges) {
  const std::string& name = input.name();
  TableReader table(input, TableReader::kRanges);
  IQRM_ASSIGN_OR_RETURN(std::vector<TableRow> rows, ReadListRows(input, table));
  std::vector<TableRow> all = table.heading();
  all.insert(all.end(), rows.begin(), rows.end());
  if (format.empty() && !all.empty()) format = EvidentListFormat(name, all[0]);
  if (format == "heimdall") {
    return ReadZapWords(name, all, "-zap_chans", Numbering::kFile, ranges);
  }
  if (format == "pulsarx") {
    return ReadZapWords(name, all, "zap", Numbering::kMhz, ranges);
  }

  const bool is_of_flags =
      format == "killfile" || format == "flags" || format == "weights";
  // A printed pandas Series has an index, and ends with its type.
  const bool is_series =
      !rows.empty() && absl::StrContains(rows.back().text, "dtype:");
  if (is_series) rows.pop_back();
  const bool is_told = !columns.empty();
  if (!is_told && (is_series || ((is_of_flags || format.empty()) &&
                                 AreNumberedFlags(rows)))) {
    columns = {"2"};
  }
  const bool is_column = std::ranges::all_of(rows, [](const TableRow& row) {
    const std::vector<std::string> entries = SplitRanges(row.text);
    return entries.size() == 1 && IsOneNumber(entries[0]);
  });
  IQRM_ASSIGN_OR_RETURN(
      ChannelColumn column,
      FindChannelColumn(name, table, std::move(rows), columns));

  ChannelList list{std::move(column), name, format};
  list.numbering = NumberingOfList(format, list.is_mhz);
  list.is_one_print = table.depth() == 1 && list.lines.size() == 1;
  list.is_bare =
      table.comments().empty() && table.heading().empty() && table.depth() == 0;
  list.is_bare_column = list.is_bare && is_column;
  list.words = WordsAbout(name, table);
  const std::vector<bool> flags = ListedFlags(list.lines);
  if (is_of_flags || (format.empty() && flags.size() > 2)) {
    return AddFlags(list, flags, ranges);
  }
  if (!is_told && list.has_own_order && !list.is_named) {
    Warn(name,
         ": is ambiguous: took its values, and not its index, which does "
         "not count up; --ignore-column chooses");
  }
  if (!list.lines.empty()) return AddReadings(list, ranges);
  Warn(name, ": lists no channels");
  return absl::OkStatus();
}

}  // namespace iqrm
