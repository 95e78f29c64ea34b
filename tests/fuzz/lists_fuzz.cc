// The small parsers: channel ranges and lists, tokens and address lists.

#include <iterator>
#include <string>
#include <vector>

#include "client/formats/tables/channel_list_file.h"
#include "client/library/target.h"
#include "core/base/utf8.h"
#include "proto/connection/credentials.h"
#include "tests/fuzz/fuzz_files.h"

extern "C" int LLVMFuzzerTestOneInput(const char* data, size_t size) {
  using iqrm::Require;
  const std::string text(data, size);
  static const iqrm::InputInfo kInfo{
      .channels = 64,
      .frequencies = iqrm::Frequencies::FromBand({1450, -1}, 64)};
  const auto check = [](const auto& read) {
    iqrm::ChannelRanges ranges;
    if (!read(ranges).ok()) return;
    const auto channels = iqrm::ResolveChannelRanges(ranges, kInfo);
    Require(!channels.ok() || channels->empty() || channels->back() < 64);
  };
  check([&](iqrm::ChannelRanges& ranges) {
    return iqrm::ParseChannelRanges(
        text, static_cast<iqrm::Numbering>(size % 4), "flag", ranges);
  });
  const auto check_file = [&](const char* format,
                              const std::vector<std::string>& columns) {
    check([&](iqrm::ChannelRanges& ranges) {
      return iqrm::ReadChannelList(*iqrm::FileOf(text), format, columns,
                                   ranges);
    });
  };
  check_file("", {});
  check_file("", {"start", "2"});
  check_file("mhz", {"1"});
  check_file(
      iqrm::kChannelListFormats[size % std::size(iqrm::kChannelListFormats)],
      {});
  const auto tokens = iqrm::ParseTokens(text);
  Require(!tokens.ok() || tokens->empty() || !tokens->front().empty());
  // Splitting looks up no name.
  const auto replicas = iqrm::SplitAddressList(text);
  Require(!replicas.ok() || !replicas->front().host.empty());
  Require(iqrm::IsUtf8(iqrm::Printable(text)));
  return 0;
}
