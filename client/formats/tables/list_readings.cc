#include "client/formats/tables/list_readings.h"

#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "client/formats/tables/text_cells.h"
#include "core/base/status_macros.h"

namespace iqrm {
namespace {

constexpr char kWhichColumns[] =
    "pass --ignore-column 1,2 for the ends of ranges, or --ignore-column 2 "
    "after an index; if all count, write one on each line";

// 0 if the line holds anything but plain numbers.
size_t CountNumbers(const Line& line) {
  const std::vector<std::string> entries = SplitRanges(line.text);
  return std::ranges::all_of(entries, IsOneNumber) ? entries.size() : 0;
}

bool IsShapeOpen(const ChannelList& list) {
  return !list.is_chosen && !list.is_one_print && list.format != "channels";
}

bool IsSpacedPair(const Line& line) {
  return CountNumbers(line) == 2 &&
         line.text.find_first_of(",;") == std::string::npos;
}

// Numbers side by side may be the ends of a range, or have an index or a count.
bool MayBeTable(const ChannelList& list) {
  if (!IsShapeOpen(list)) return false;
  if (list.lines.size() == 1) {
    const Line& only = list.lines[0];
    const bool is_mhz =
        list.numbering == Numbering::kMhz ||
        absl::StrContains(absl::AsciiStrToLower(only.text), "mhz");
    const size_t count = CountNumbers(only);
    return IsSpacedPair(only) || (is_mhz && count > 0 && count % 2 == 0);
  }
  const auto index = [&](size_t i) {
    const std::vector<std::string> entries = SplitRanges(list.lines[i].text);
    return entries.size() > 1 ? entries[0] : "";
  };
  if (Counts(list.lines.size(), index)) return true;
  const size_t width = CountNumbers(list.lines[0]);
  const auto is_as_wide = [&](const Line& l) {
    return CountNumbers(l) == width;
  };
  return std::ranges::count(list.lines, 2, CountNumbers) > 0 ||
         (width > 1 && std::ranges::all_of(list.lines, is_as_wide));
}

// "1,001" becomes 1001, if a comma is among the `marks`.
std::string Ungrouped(const std::string& text, const std::string& marks) {
  const std::string letters = "0123456789" + marks;
  std::string plain;
  for (size_t at = 0, end = 0; at < text.size(); at = end) {
    end = absl::ascii_isdigit(text[at])
              ? std::min(text.find_first_not_of(letters, at), text.size())
              : at + 1;
    while (end > at + 1 && !absl::ascii_isdigit(text[end - 1])) --end;
    std::string run = text.substr(at, end - at);
    const std::vector<std::string> groups =
        absl::StrSplit(run, absl::ByAnyChar(marks));
    const auto is_whole = [](const std::string& g) { return g.size() == 3; };
    if (!groups[0].empty() && groups[0].size() <= 3 && groups[0][0] != '0' &&
        std::all_of(groups.begin() + 1, groups.end(), is_whole)) {
      run = absl::StrJoin(groups, "");
    }
    plain += run;
  }
  return plain;
}

bool IsNumberingOpen(const ChannelList& list) {
  return list.format.empty() && list.numbering == Numbering::kFile;
}

bool MayBePrestos(const ChannelList& list) {
  if (!IsNumberingOpen(list)) return false;
  const auto has_colon = [](const Line& l) {
    return absl::StrContains(l.text, ':');
  };
  const Line& first = list.lines[0];
  const bool is_bare_line =
      list.is_bare && list.lines.size() == 1 && CountNumbers(first) > 0 &&
      first.text.find_first_of(" \t;") == std::string::npos;
  return list.HintsAtPresto() || list.is_bare_column || is_bare_line ||
         std::ranges::any_of(list.lines, has_colon);
}

constexpr const char* kBeforeFirstChannel[] = {
    " from",         " base",         "numbered",    " first channel",
    " channel is",   " from channel", " at channel", " start at",
    " starts at",    " starting at",  " start with", " starts with",
    " starting with"};

bool MayCountFromOne(const ChannelList& list) {
  const auto says = [&](const std::string& first) {
    const auto follows = [&](const char* words) {
      return list.Mentions({absl::StrCat(words, " ", first, " ")});
    };
    return list.Mentions({" " + first + " based", " " + first + " index"}) ||
           std::ranges::any_of(kBeforeFirstChannel, follows);
  };
  // These are enough to ask, but "at 0:30 UT" is no reason to keep quiet.
  const bool hints =
      list.Mentions({" at 1 ", " is 1 ", " at one ", " is one "});
  return IsNumberingOpen(list) &&
         (list.is_bare_column || hints || says("1") || says("one") ||
          (list.Mentions({"sigproc", "matlab", "fortran"}) && !says("0") &&
           !says("zero")));
}

bool MayBeMhz(const ChannelList& list) {
  return IsNumberingOpen(list) && !list.names_channels &&
         list.Mentions({"mhz", " freq ", " freqs ", " frequenc"});
}

struct Reading {
  bool (*fits)(const ChannelList&);
  // Makes the list say what this reading takes it for. The user hears of it if
  // that suits the input and gives other channels, or if this is null.
  void (*reread)(ChannelList&);
  std::string advice;
};

const Reading kOtherReadings[] = {
    {MayBeTable, nullptr,
     absl::StrCat("took each of the numbers in a row alone; ", kWhichColumns)},
    {MayBePrestos, [](ChannelList& l) { l.numbering = Numbering::kRising; },
     "counted in the input's order, as --ignore-format channels does; for "
     "PRESTO's numbering, from the lowest frequency, pass --ignore-format "
     "ignorechan"},
    {MayCountFromOne, [](ChannelList& l) { l.numbering = Numbering::kFromOne; },
     "counted from 0, as --ignore-format channels does; for SIGPROC's "
     "numbering, from 1, pass --ignore-format sigproc"},
    {MayBeMhz, [](ChannelList& l) { l.numbering = Numbering::kMhz; },
     "took its numbers as channels, as --ignore-format channels does; for "
     "frequencies, pass --ignore-format mhz"},
    {[](const ChannelList& l) {
       return l.format.empty() && l.is_bare_column && l.lines.size() > 1 &&
              SplitRanges(l.lines[0].text)[0] == "0" &&
              SplitRanges(l.lines[1].text)[0] != "1";
     },
     nullptr,
     "took the first 0 as a channel, as --ignore-format channels does; if it "
     "is a header from pandas, remove it"},
    {[](const ChannelList& l) { return l.format != "ignorechan"; },
     [](ChannelList& l) {
       for (Line& line : l.lines) {
         line.text = Ungrouped(Ungrouped(line.text, ",."), " ");
       }
     },
     "took no comma, point or space as a mark between thousands; write such "
     "numbers without one, and a space after any other comma"},
};

absl::Status ParseList(const ChannelList& list, ChannelRanges& ranges) {
  for (const Line& line : list.lines) {
    IQRM_RETURN_IF_ERROR(ParseChannelRanges(
        line.text, list.numbering,
        absl::StrCat(list.name, ": line ", line.number), ranges));
  }
  return absl::OkStatus();
}

}  // namespace

bool ChannelList::Mentions(std::initializer_list<std::string> hints) const {
  return std::ranges::any_of(hints, [this](const std::string& hint) {
    return absl::StrContains(words, hint);
  });
}

bool IsOneNumber(const std::string& entry) {
  const size_t dash = entry.find('-');
  return absl::ascii_isdigit(entry[0]) && !absl::StrContains(entry, ':') &&
         (dash == entry.npos || entry[dash - 1] == 'e');
}

absl::Status AddReadings(const ChannelList& list, ChannelRanges& ranges) {
  for (const Line& line : list.lines) {
    const bool is_open = list.format.empty() && IsShapeOpen(list);
    const bool is_grouped = absl::StrContains(line.text, '"') &&
                            Ungrouped(line.text, ",") != line.text;
    if (is_grouped || (is_open && IsSpacedPair(line))) {
      return WrongCall(
          list.name, ": line ", line.number, ": ", Excerpt(line.text),
          " is ambiguous: ",
          is_grouped ? "write it without grouped thousands" : kWhichColumns);
    }
  }
  ChannelRanges own;
  IQRM_RETURN_IF_ERROR(ParseList(list, own));
  for (const auto& [fits, reread, advice] : kOtherReadings) {
    if (!fits(list)) continue;
    const std::string warning = list.name + ": is ambiguous: " + advice;
    if (!reread) {
      Warn(warning);
      continue;
    }
    ChannelList other = list;
    reread(other);
    if (ChannelRanges rival; ParseList(other, rival).ok()) {
      ranges.rivals.push_back({warning, own.all, std::move(rival.all)});
    }
  }
  ranges.all.insert(ranges.all.end(), own.all.begin(), own.all.end());
  return absl::OkStatus();
}

}  // namespace iqrm
