#include "client/formats/files/text.h"

#include <iconv.h>

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "core/base/status_macros.h"
#include "core/base/utf8.h"

namespace iqrm {
namespace {

using namespace std::string_view_literals;

constexpr size_t kMaxBytes = size_t{256} << 20;
constexpr size_t kBatchBytes = size_t{256} << 10;

// Returns null for UTF-8 and the code pages.
const char* WideEncoding(std::string_view start) {
  if (start.starts_with("\xff\xfe\0\0"sv)) return "UTF-32LE";
  if (start.starts_with("\0\0\xfe\xff"sv)) return "UTF-32BE";
  if (start.starts_with("\xff\xfe")) return "UTF-16LE";
  if (start.starts_with("\xfe\xff")) return "UTF-16BE";
  // Without a byte-order mark, ASCII in UTF-16 has every other byte zero.
  start = start.substr(0, 512);
  size_t zeros[2] = {};
  for (size_t i = 0; i < start.size(); ++i) zeros[i % 2] += start[i] == 0;
  if (zeros[0] == 0 && zeros[1] > start.size() / 3) return "UTF-16LE";
  if (zeros[1] == 0 && zeros[0] > start.size() / 3) return "UTF-16BE";
  return nullptr;
}

// Takes from `bytes` as much as is valid.
std::string ToUtf8(std::string_view& bytes, const char* encoding) {
  std::string text(2 * bytes.size(), 0);
  char *from = const_cast<char*>(bytes.data()), *to = text.data();
  size_t left = bytes.size(), room = text.size();
  const iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<intptr_t>(converter) != -1) {
    iconv(converter, &from, &left, &to, &room);
    iconv_close(converter);
  }
  bytes.remove_prefix(bytes.size() - left);
  text.resize(text.size() - room);
  return text;
}

}  // namespace

bool LooksLikeText(std::string_view start) {
  return WideEncoding(start) ||
         std::none_of(start.begin(), start.end(), [](uint8_t byte) {
           return byte < ' ' && !absl::ascii_isspace(byte) && byte != 0x1A;
         });
}

std::string ToPlainPunctuation(std::string_view text) {
  return absl::StrReplaceAll({text.data(), text.size()}, {{"\ufeff", ""},
                                                          {"\u200b", ""},
                                                          {"\x1a", ""},
                                                          {"\u00a0", " "},
                                                          {"\u202f", " "},
                                                          {"\u2009", " "},
                                                          {"\u2212", "-"},
                                                          {"\u2013", "-"},
                                                          {"\u2014", "-"},
                                                          {"\u201c", "\""},
                                                          {"\u201d", "\""},
                                                          {"\u221e", "inf"},
                                                          {"\r\r\n", "\n"},
                                                          {"\r\n", "\n"},
                                                          {"\r", "\n"}});
}

absl::StatusOr<std::vector<Line>> LineReader::Next() {
  if (text_.size() > kMaxBytes) {
    return input_.Error("line ", lines_ + 1, " is longer than ",
                        kMaxBytes >> 20, " MiB");
  }
  // A long line is searched for its end only a few times.
  const size_t wanted = std::max(kBatchBytes, text_.size());
  IQRM_ASSIGN_OR_RETURN(const std::string_view bytes, input_.Peek(wanted));
  ended_ = bytes.size() < wanted;
  if (bytes_ == 0) wide_encoding_ = WideEncoding(bytes);
  std::string_view left = wide_encoding_ ? bytes : "";
  text_ += wide_encoding_ ? ToUtf8(left, wide_encoding_) : bytes;
  const size_t used = bytes.size() - left.size();
  bytes_ += used;
  // A character of up to 4 bytes may go on in the next batch.
  if (left.size() > (ended_ ? 0 : 3)) {
    return input_.Error("is cut short or not valid ", wide_encoding_,
                        " at byte ", bytes_);
  }
  Buffer consumed;
  IQRM_RETURN_IF_ERROR(input_.Read(used, consumed).status());

  // So may a line ending.
  const size_t end =
      ended_ ? text_.size()
             : text_.find_last_of("\r\n", text_.find_last_not_of("\r\n")) + 1;
  std::string text = text_.substr(0, end);
  text_.erase(0, end);
  if (!IsUtf8(text)) {
    // Numbers are the same in every code page, so a guess touches only words.
    std::string_view all = text;
    text = ToUtf8(all, "ISO-8859-1");
  }
  // A spreadsheet's missing value is no comment.
  text = absl::StrReplaceAll(ToPlainPunctuation(text), {{"#N/A", "nan"},
                                                        {"#NUM!", "nan"},
                                                        {"#DIV/0!", "nan"},
                                                        {"#VALUE!", "nan"}});
  std::vector<Line> lines;
  for (const absl::string_view line : absl::StrSplit(text, '\n')) {
    ++lines_;
    const absl::string_view kept =
        line.substr(0, std::min(line.find('#'), line.find("//")));
    const absl::string_view stripped = absl::StripAsciiWhitespace(kept);
    const bool is_comment =
        stripped.empty() ? kept.size() < line.size() : stripped.front() == '%';
    if (!is_comment) lines.push_back({lines_, std::string(kept)});
    if (comments_ && (is_comment || kept.size() < line.size())) {
      comments_->push_back(
          {lines_, std::string(line.substr(is_comment ? 0 : kept.size()))});
    }
  }
  // The empty piece after the last line ending is the start of the next batch.
  if (!ended_) {
    lines.pop_back();
    --lines_;
  }
  return lines;
}

}  // namespace iqrm
