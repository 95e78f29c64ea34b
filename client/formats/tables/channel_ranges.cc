#include "client/formats/tables/channel_ranges.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "client/formats/files/messages.h"
#include "client/formats/files/text.h"
#include "core/base/frequency_range.h"
#include "core/base/mask_bytes.h"
#include "core/base/status_macros.h"

namespace iqrm {
namespace {

absl::StatusOr<ChannelRange> ParseEntry(absl::string_view entry,
                                        Numbering numbering,
                                        const std::string& origin) {
  const auto fail = [&](const char* cause) {
    return WrongCall(origin, ": ", Excerpt(std::string(entry)), cause);
  };
  // PRESTO's form is first:last:step, where any part may be left out.
  const bool is_presto = absl::StrContains(entry, ':') && entry != ":";
  const std::vector<absl::string_view> parts =
      absl::StrSplit(entry, is_presto ? ':' : '-');
  double values[] = {numbering == Numbering::kFromOne ? 1. : 0., INFINITY, 1};
  for (size_t i = 0; i < parts.size(); ++i) {
    absl::string_view part = parts[i];
    if (absl::ConsumeSuffix(&part, "mhz")) numbering = Numbering::kMhz;
    if (i >= (is_presto ? 3 : 2) ||
        (!(is_presto && parts[i].empty()) &&
         !(absl::SimpleAtod(part, &values[i]) && std::isfinite(values[i]) &&
           values[i] >= 0))) {
      return fail(" is not a channel or a range such as 0-31 or 1420-1430MHz");
    }
  }
  if (parts.size() == 1) values[1] = values[0];
  const auto [first, last, step] = values;
  if (numbering == Numbering::kMhz) {
    if (step != 1) return fail(" has a step, which only channels can have");
    // A falling band makes either order natural for frequencies.
    return ChannelRange{std::min(first, last), std::max(first, last), numbering,
                        origin};
  }
  if (std::ranges::any_of(values,
                          [](double v) { return v != std::floor(v); })) {
    return fail(" is not a whole channel number; write MHz after a frequency");
  }
  if (first > last) return fail(" runs backwards");
  if (step < 1 || step > kMaxFileChannels) return fail(" has an absurd step");
  return ChannelRange{first, last, numbering, origin,
                      static_cast<size_t>(step)};
}

absl::Status CheckListsFit(const ChannelRanges& ranges, const InputInfo& info) {
  for (const auto& [name, count] : ranges.flag_counts) {
    if (count == info.channels) continue;
    return WrongCall(
        name, ": has ", count,
        " flags, and a killfile or the like needs one for each of the ",
        info.channels, " channels");
  }
  const auto rising = std::ranges::find(ranges.all, Numbering::kRising,
                                        &ChannelRange::numbering);
  if (!info.frequencies && rising != ranges.all.end()) {
    Warn(rising->origin,
         ": the input gives no frequencies; taking its channel 0 as the lowest "
         "(--band says otherwise)");
  }
  return absl::OkStatus();
}

absl::Status ChooseNumbered(const ChannelRange& range, const InputInfo& info,
                            std::vector<uint8_t>& chosen) {
  const size_t first = range.numbering == Numbering::kFromOne;
  const size_t last = first + info.channels - 1;
  const double high =
      std::isinf(range.high) ? std::max<double>(range.low, last) : range.high;
  if (range.low < first || high > last) {
    return WrongCall(range.origin, ": channel ", high > last ? high : range.low,
                     " is out of range; the first is ", first,
                     ", and the last channel is ", last);
  }
  const bool reorders =
      range.numbering == Numbering::kRising && info.frequencies;
  for (size_t c = range.low; c <= high; c += range.step) {
    chosen[reorders ? info.frequencies->rising(c) : c - first] = 1;
  }
  return absl::OkStatus();
}

// Fails with NOT_FOUND for frequencies that no channel has.
absl::Status Choose(const ChannelRange& range, const InputInfo& info,
                    std::vector<uint8_t>& chosen) {
  if (range.numbering != Numbering::kMhz) {
    return ChooseNumbered(range, info, chosen);
  }
  if (!info.frequencies) {
    return WrongCall(range.origin,
                     ": the input gives no frequencies; pass --band");
  }
  bool hit = false;
  for (uint32_t c = 0; c < info.channels; ++c) {
    if (Overlaps(range.low, range.high, info.frequencies->centre(c),
                 info.frequencies->width(c))) {
      chosen[c] = hit = true;
    }
  }
  return hit ? absl::OkStatus()
             : absl::NotFoundError(
                   absl::StrCat(range.origin, ": no channel lies in ",
                                range.low, "-", range.high, " MHz"));
}

// Empty if the ranges do not suit the input.
std::vector<uint8_t> TryToChoose(const std::vector<ChannelRange>& ranges,
                                 const InputInfo& info) {
  std::vector<uint8_t> chosen(info.channels);
  for (const ChannelRange& range : ranges) {
    if (absl::IsInvalidArgument(Choose(range, info, chosen))) return {};
  }
  return std::ranges::count(chosen, 1) ? chosen : std::vector<uint8_t>();
}

}  // namespace

std::vector<std::string> SplitRanges(std::string_view text) {
  std::string tidy = absl::StrReplaceAll(
      absl::AsciiStrToLower(ToPlainPunctuation(text)),
      {{"\t", " "}, {"\"", ""}, {"'", ""}, {"..", "-"}, {" to ", "-"}});
  absl::RemoveExtraAsciiWhitespace(&tidy);
  tidy = absl::StrReplaceAll(tidy, {{" - ", "-"},
                                    {" -", "-"},
                                    {"- ", "-"},
                                    {" : ", ":"},
                                    {" :", ":"},
                                    {": ", ":"},
                                    {" mhz", "mhz"}});
  return absl::StrSplit(tidy, absl::ByAnyChar(",; "), absl::SkipEmpty());
}

absl::Status ParseChannelRanges(std::string_view text, Numbering numbering,
                                const std::string& origin,
                                ChannelRanges& ranges) {
  const std::vector<std::string> entries = SplitRanges(text);
  for (size_t i = 0; i < entries.size(); ++i) {
    // "1420,5-1430,5 MHz" would otherwise pass as channels 1420 and 5 to 1430.
    const std::string& entry = entries[i];
    if (i > 0 && entry.ends_with("mhz") && entry.size() <= 5 &&
        !entries[i - 1].ends_with("mhz") &&
        text.find(entries[i - 1] + "," + entry[0]) != std::string_view::npos) {
      return WrongCall(
          origin, ": ", Excerpt(text),
          " is ambiguous: write a decimal point, or a space after the comma");
    }
    IQRM_ASSIGN_OR_RETURN(ranges.all.emplace_back(),
                          ParseEntry(entry, numbering, origin));
  }
  return absl::OkStatus();
}

absl::StatusOr<std::vector<uint32_t>> ResolveChannelRanges(
    const ChannelRanges& ranges, const InputInfo& info) {
  IQRM_RETURN_IF_ERROR(CheckListsFit(ranges, info));
  for (const auto& [warning, taken, other] : ranges.rivals) {
    const std::vector<uint8_t> rival = TryToChoose(other, info);
    if (!rival.empty() && rival != TryToChoose(taken, info)) Warn(warning);
  }
  std::vector<uint8_t> chosen(info.channels);
  const bool any_in_mhz = std::ranges::count(ranges.all, Numbering::kMhz,
                                             &ChannelRange::numbering) > 0;
  for (const ChannelRange& range : ranges.all) {
    const absl::Status status = Choose(range, info, chosen);
    if (absl::IsInvalidArgument(status)) return status;
    if (!status.ok()) Warn(status.message());
    if (any_in_mhz && range.numbering != Numbering::kMhz && info.frequencies &&
        range.low >= info.frequencies->lowest_edge() &&
        range.high <= info.frequencies->highest_edge()) {
      Warn(range.origin, ": took ", range.low, "-", range.high,
           " as channels; write MHz after each frequency");
    }
  }
  return ListMasked(chosen);
}

}  // namespace iqrm
