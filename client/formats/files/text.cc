#include "client/formats/files/text.h"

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

constexpr Encoding kLatin1 = {"Latin-1", 1}, kUtf16Le = {"UTF-16LE", 2},
                   kUtf16Be = {"UTF-16BE", 2, true}, kUtf32Le = {"UTF-32LE", 4},
                   kUtf32Be = {"UTF-32BE", 4, true};

// Returns null for UTF-8 and the code pages.
const Encoding* WideEncoding(std::string_view start) {
  if (start.starts_with("\xff\xfe\0\0"sv)) return &kUtf32Le;
  if (start.starts_with("\0\0\xfe\xff"sv)) return &kUtf32Be;
  if (start.starts_with("\xff\xfe")) return &kUtf16Le;
  if (start.starts_with("\xfe\xff")) return &kUtf16Be;
  // Without a byte-order mark, ASCII in UTF-16 has every other byte zero.
  start = start.substr(0, 512);
  size_t zeros[2] = {};
  for (size_t i = 0; i < start.size(); ++i) zeros[i % 2] += start[i] == 0;
  if (zeros[0] == 0 && zeros[1] > start.size() / 3) return &kUtf16Le;
  if (zeros[1] == 0 && zeros[0] > start.size() / 3) return &kUtf16Be;
  return nullptr;
}

void AppendUtf8(uint32_t code, std::string& text) {
  constexpr uint8_t kLeads[] = {0, 0xC0, 0xE0, 0xF0};
  int more = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
  text += static_cast<char>(kLeads[more] | code >> 6 * more);
  while (more--) text += static_cast<char>(0x80 | (code >> 6 * more & 0x3F));
}

// Takes from `bytes` as much as is valid. Not with iconv, whose modules an
// image or an archive that brings its own glibc does not have.
std::string ToUtf8(std::string_view& bytes, const Encoding& encoding) {
  const size_t size = encoding.unit_bytes;
  const auto unit = [&](size_t index) {
    uint32_t value = 0;
    for (size_t i = 0; i < size; ++i) {
      const size_t at = encoding.is_big_endian ? i : size - 1 - i;
      value = value << 8 | static_cast<uint8_t>(bytes[index * size + at]);
    }
    return value;
  };
  std::string text;
  while (bytes.size() >= size) {
    uint32_t code = unit(0);
    const bool is_pair = size == 2 && bytes.size() >= 4 &&
                         (code & 0xFC00) == 0xD800 &&
                         (unit(1) & 0xFC00) == 0xDC00;
    if (is_pair) code = 0x10000 + ((code & 0x3FF) << 10 | (unit(1) & 0x3FF));
    if (code > 0x10FFFF || (code >= 0xD800 && code < 0xE000)) break;
    AppendUtf8(code, text);
    bytes.remove_prefix(is_pair ? 4 : size);
  }
  return text;
}

}  // namespace

bool HasControlCodes(std::string_view bytes) {
  return std::ranges::any_of(bytes, [](uint8_t byte) {
    return byte < ' ' && !absl::ascii_isspace(byte) && byte != 0x1A;
  });
}

bool LooksLikeText(std::string_view start) {
  return WideEncoding(start) || !HasControlCodes(start);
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
  text_ += wide_encoding_ ? ToUtf8(left, *wide_encoding_) : bytes;
  const size_t used = bytes.size() - left.size();
  bytes_ += used;
  // A character of up to 4 bytes may go on in the next batch.
  if (left.size() > (ended_ ? 0 : 3)) {
    return input_.Error("is cut short or not valid ", wide_encoding_->name,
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
    text = ToUtf8(all, kLatin1);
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
