#include "client/formats/observations/sigproc_header.h"

#include <algorithm>
#include <cstring>
#include <map>
#include <optional>

#include "absl/strings/ascii.h"
#include "core/base/status_macros.h"

namespace iqrm {
namespace {

// Room for a frequency table of a million channels.
constexpr size_t kMaxSigprocHeaderBytes = size_t{24} << 20;
constexpr int32_t kMaxKeywordBytes = 80;
constexpr int kString = -1;

// The size of each keyword's value.
const std::map<std::string, int, std::less<>> kValueBytes = {
    {"HEADER_START", 0},
    {"FREQUENCY_START", 0},
    {"FREQUENCY_END", 0},
    {"signed", 1},
    {"telescope_id", 4},
    {"machine_id", 4},
    {"data_type", 4},
    {"nchans", 4},
    {"nbits", 4},
    {"nifs", 4},
    {"nbeams", 4},
    {"ibeam", 4},
    {"barycentric", 4},
    {"pulsarcentric", 4},
    {"nsamples", 4},
    {"nbins", 4},
    {"tstart", 8},
    {"tsamp", 8},
    {"fch1", 8},
    {"foff", 8},
    {"fchannel", 8},
    {"src_raj", 8},
    {"src_dej", 8},
    {"az_start", 8},
    {"za_start", 8},
    {"refdm", 8},
    {"period", 8},
    {"refrm", 8},
    {"npuls", 8},
    {"source_name", kString},
    {"rawdatafile", kString}};

// Calls `visit` with each number that SigprocHeader keeps.
template <typename Header, typename Visitor>
void ForEachNumber(Header& h, Visitor visit) {
  visit("data_type", h.data_type);
  visit("nchans", h.nchans);
  visit("nbits", h.nbits);
  visit("nifs", h.nifs);
  visit("tstart", h.tstart);
  visit("tsamp", h.tsamp);
  visit("fch1", h.fch1);
  visit("foff", h.foff);
  visit("src_raj", h.src_raj);
  visit("src_dej", h.src_dej);
}

template <typename T>
T FromBytes(std::string_view bytes) {
  T value;
  std::memcpy(&value, bytes.data(), sizeof(T));
  return value;
}

void Keep(const std::string& keyword, std::string_view value,
          SigprocHeader& header) {
  const auto keep = [&]<typename T>(const char* name, T& field) {
    if (keyword == name) field = FromBytes<T>(value);
  };
  ForEachNumber(header, keep);
  keep("nsamples", header.nsamples);
  keep("telescope_id", header.telescope_id);
  keep("ibeam", header.ibeam);
  keep("signed", header.is_signed);
  if (keyword == "fchannel") {
    header.fchannel.push_back(FromBytes<double>(value));
  }
  if (keyword == "source_name") {
    header.source_name = value.substr(0, value.find('\0'));
  }
}

// Finds the parts of a header by their offset.
class Scanner {
 public:
  explicit Scanner(InputFile& input) : input_(input) {}

  absl::StatusOr<std::string> Bytes(size_t at, size_t count) {
    if (at + count > kMaxSigprocHeaderBytes) {
      return input_.Error("the SIGPROC header is damaged near byte ", at,
                          ": it does not end");
    }
    IQRM_ASSIGN_OR_RETURN(const std::string_view all, input_.Peek(at + count));
    if (all.size() < at + count) {
      return input_.Error("is cut short inside its SIGPROC header");
    }
    return std::string(all.substr(at));
  }

  absl::StatusOr<std::string> String(size_t at, int32_t longest) {
    IQRM_ASSIGN_OR_RETURN(const std::string prefix, Bytes(at, 4));
    const int32_t length = FromBytes<int32_t>(prefix);
    if (length < 0 || length > longest) return Damaged(at);
    return Bytes(at + 4, length);
  }

  absl::StatusOr<std::string> Value(size_t at) { return String(at, 1 << 20); }

  absl::StatusOr<std::string> Keyword(size_t at) {
    IQRM_ASSIGN_OR_RETURN(std::string word, String(at, kMaxKeywordBytes));
    if (word.empty() ||
        !std::all_of(word.begin(), word.end(), absl::ascii_isgraph)) {
      return Damaged(at);
    }
    return word;
  }

  // The size of an unknown keyword's value is the one that a keyword follows.
  // Numbers are tried first, because one can look like a string's length.
  absl::StatusOr<int> GuessValueBytes(const std::string& keyword, size_t at) {
    const auto next = Keyword(at);
    const bool has_none =
        next.ok() && (*next == "HEADER_END" || kValueBytes.contains(*next));
    for (const int size : {has_none ? 0 : 4, 8, kString, 1, 2, 0}) {
      const auto value = size == kString ? Value(at) : Bytes(at, size);
      if (value.ok() &&
          Keyword(at + (size == kString ? 4 : 0) + value->size()).ok()) {
        Warn(input_.name(), ": skipped the unknown keyword ", Excerpt(keyword));
        return size;
      }
    }
    return input_.Error(
        "the SIGPROC header is cut short or damaged after the "
        "unknown keyword ",
        Excerpt(keyword));
  }

 private:
  absl::Status Damaged(size_t at) const {
    return input_.Error("the SIGPROC header is damaged at byte ", at);
  }

  InputFile& input_;
};

}  // namespace

absl::StatusOr<SigprocHeader> PeekSigprocHeader(InputFile& input) {
  Scanner scanner(input);
  SigprocHeader header;
  for (size_t& at = header.bytes;;) {
    IQRM_ASSIGN_OR_RETURN(const std::string keyword, scanner.Keyword(at));
    at += 4 + keyword.size();
    if (keyword == "HEADER_END") return header;
    const auto known = kValueBytes.find(keyword);
    IQRM_ASSIGN_OR_RETURN(const int size,
                          known != kValueBytes.end()
                              ? known->second
                              : scanner.GuessValueBytes(keyword, at));
    IQRM_ASSIGN_OR_RETURN(
        const std::string value,
        size == kString ? scanner.Value(at) : scanner.Bytes(at, size));
    at += (size == kString ? 4 : 0) + value.size();
    Keep(keyword, value, header);
  }
}

std::string FormatSigprocHeader(const SigprocHeader& header) {
  std::string out(kSigprocMagic);
  const auto add_bytes = [&](const auto& value) {
    out.append(reinterpret_cast<const char*>(&value), sizeof(value));
  };
  const auto add_string = [&](std::string_view text) {
    add_bytes(static_cast<int32_t>(text.size()));
    out += text;
  };
  const auto add_number = [&](const char* name, const auto& value) {
    add_string(name);
    add_bytes(value);
  };
  add_string("source_name");
  add_string(header.source_name);
  // 0 is SIGPROC's number for simulated data.
  add_number("telescope_id", int32_t{0});
  add_number("machine_id", int32_t{0});
  ForEachNumber(header, add_number);
  add_string("HEADER_END");
  return out;
}

}  // namespace iqrm
