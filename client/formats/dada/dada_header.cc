#include "client/formats/dada/dada_header.h"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <ctime>
#include <filesystem>
#include <optional>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_split.h"
#include "client/formats/files/messages.h"
#include "client/formats/observations/product_observation.h"
#include "core/base/status_macros.h"
#include "core/base/time.h"

namespace iqrm {
namespace {

constexpr uint64_t kMaxHeaderBytes = 1 << 24;
constexpr double kMaxFrameBytes = 0x1p36;
// Many headers carry a RESOLUTION of a page or a spectrum, whatever the frame.
constexpr size_t kFewestCredibleSamples = 16;
constexpr double kMjdOf1970 = 40587;

class Header {
 public:
  Header(const std::string& name, const DadaKeys& keys)
      : name_(name), keys_(keys) {}

  bool Has(const char* key) const { return keys_.contains(key); }

  std::string Text(const char* key) const {
    return Has(key) ? keys_.at(key) : "";
  }

  // For labels and times, which are often left unset or filled with words.
  std::optional<double> Real(const char* key) const {
    double value = 0;
    if (absl::SimpleAtod(Text(key), &value) && std::isfinite(value)) {
      return value;
    }
    return std::nullopt;
  }

  absl::StatusOr<uint64_t> Whole(const char* key, uint64_t least, uint64_t most,
                                 std::optional<uint64_t> absent = {}) const {
    if (!Has(key)) {
      if (absent) return *absent;
      return Error("the DADA header has no ", key, "; pass --header ", key,
                   "=N");
    }
    uint64_t value = 0;
    if (absl::SimpleAtoi(Text(key), &value) && value >= least &&
        value <= most) {
      return value;
    }
    return Error(key, " is ", Excerpt(Text(key)), "; expected ", least, " to ",
                 most, " (--header ", key, "=N overrides it)");
  }

  template <typename... Parts>
  absl::Status Error(const Parts&... parts) const {
    return FileError(name_, parts...);
  }

  const std::string& name() const { return name_; }

 private:
  const std::string& name_;
  const DadaKeys& keys_;
};

absl::StatusOr<uint64_t> HeaderBytes(const Header& h, uint64_t least) {
  return h.Whole("HDR_SIZE", least, kMaxHeaderBytes, kDadaPage);
}

absl::Status ReadProducts(const Header& h, const ReadOptions& options,
                          FrameShape& shape) {
  IQRM_ASSIGN_OR_RETURN(const uint64_t dimensions, h.Whole("NDIM", 1, 64, 1));
  IQRM_ASSIGN_OR_RETURN(const uint64_t products, h.Whole("NPOL", 1, 64, 1));
  const std::string state = absl::AsciiStrToLower(h.Text("STATE"));
  const auto voltages = [&](const char* key, const char* right) {
    return h.Error("holds voltages (", key, " ", h.Text(key),
                   "), and IQRM needs detected power. If the header is wrong, "
                   "pass --header ",
                   key, "=", right);
  };
  if (dimensions == 2) return voltages("NDIM", "1");
  if (state == "analytic" || state == "nyquist") {
    return voltages("STATE", "Intensity");
  }
  if (dimensions > 1 || products > 2 ||
      (products == 2 && state == "intensity")) {
    return h.Error("holds ", dimensions * products,
                   " polarisation products, and only total intensity or two "
                   "powers are read. Only if the header is wrong, and it holds "
                   "one, pass --header NPOL=1,NDIM=1");
  }
  if (products == 1 &&
      (state == "ppqq" || state == "coherence" || state == "stokes")) {
    Warn(h.name(), ": took it for one product, though its STATE is ",
         h.Text("STATE"), " (--header NPOL=2 or STATE=Intensity settles it)");
  }
  shape.products = products;
  IQRM_ASSIGN_OR_RETURN(shape.summed,
                        ProductsToSum(options, products, products));
  return absl::OkStatus();
}

absl::Status ReadSampleType(const Header& h, const ReadOptions& options,
                            FrameShape& shape) {
  // DSPSR marks floats with a minus sign.
  IQRM_ASSIGN_OR_RETURN(const uint64_t bits,
                        h.Text("NBIT") == "-32" ? 32 : h.Whole("NBIT", 1, 64));
  if (bits != 8 && bits != 16 && bits != 32) {
    return h.Error("has samples of ", bits,
                   " bits; only 8, 16 and 32 are read (--header NBIT=N "
                   "overrides it)");
  }
  const std::string order = absl::AsciiStrToUpper(h.Text("ENDIAN"));
  shape.is_big_endian = bits > 8 && order.starts_with("BIG");
  if (bits > 8 && h.Has("ENDIAN") && !shape.is_big_endian &&
      !order.starts_with("LITTLE")) {
    Warn(h.name(), ": took the ENDIAN ", Excerpt(order), " for LITTLE");
  }
  std::string encoding = absl::AsciiStrToUpper(h.Text("ENCODING"));
  std::erase_if(encoding, [](char c) { return !absl::ascii_isalpha(c); });
  const bool is_signed = encoding == "TWOSCOMPLEMENT" || encoding == "SIGNED";
  const bool is_unsigned = encoding == "OFFSETBINARY" || encoding == "UNSIGNED";
  if (bits == 32 ? is_signed || is_unsigned : encoding.starts_with("FLOAT")) {
    return h.Error("its ENCODING is ", encoding,
                   ", but 32 bits are read only as floats, and fewer only as "
                   "integers (--header ENCODING=... overrides it)");
  }
  if (bits < 32 && h.Has("ENCODING") && !is_signed && !is_unsigned &&
      !options.is_signed()) {
    Warn(h.name(), ": took the ENCODING ", Excerpt(h.Text("ENCODING")),
         " for unsigned (--signed yes or no overrides)");
  }
  if (options.signs.size() > 1) {
    return WrongCall("--signed: DADA data have one sign for all products");
  }
  shape.sample_type =
      SampleTypeOf(bits, options.is_signed().value_or(is_signed));
  shape.is_sign_chosen = options.is_signed().has_value();
  return absl::OkStatus();
}

absl::Status ReadOrder(const Header& h, FrameShape& shape) {
  IQRM_ASSIGN_OR_RETURN(shape.beams, h.Whole("NBEAM", 1, kMaxBeams, 1));
  std::string order = h.Text("ORDER");
  const size_t at = order.find('P');
  if (shape.products > 1 && at == order.npos) {
    Warn(h.name(),
         ": took its two products to take turns value by value, as --order "
         "TFP does; if they do so row by row, pass --order TPF or the like");
  }
  if (!h.Has("ORDER")) {
    // Padded rows are more often channels than spectra.
    return shape.beams == 1 && !h.Has("PADDED_SIZE")
               ? absl::OkStatus()
               : h.Error("the DADA header has no ORDER; pass --order ",
                         shape.beams > 1 ? "STF or SFT" : "TF, FT, STF or SFT");
  }
  const size_t axes_after_products =
      at == order.npos ? 0 : order.size() - 1 - at;
  if (shape.products > 1 && axes_after_products > 1) {
    return h.Error("ORDER is ", Excerpt(order),
                   "; two products must be on one of the last two axes, as in "
                   "TFP or TPF (--order overrides it)");
  }
  shape.has_product_rows = axes_after_products == 1;
  std::erase(order, 'P');
  const bool has_beams = order == "STF" || order == "SFT";
  if (!has_beams && order != "TF" && order != "FT") {
    return h.Error(
        "ORDER is ", Excerpt(h.Text("ORDER")),
        "; only TF, FT, STF and SFT are read (--order overrides it)");
  }
  if (has_beams && !h.Has("NBEAM")) {
    return h.Error("the DADA header has no NBEAM; pass --beams");
  }
  if (!has_beams && shape.beams > 1) {
    return h.Error("the order ", order, " is of one beam, not ", shape.beams,
                   "; pass --order S", order, ", or --beams 1");
  }
  if (order.ends_with('T')) shape.layout = Layout::kChannelMajor;
  return absl::OkStatus();
}

absl::Status ReadFrame(const Header& h, size_t ring_block_bytes,
                       FrameShape& shape) {
  IQRM_ASSIGN_OR_RETURN(const uint64_t padded,
                        h.Whole("PADDED_SIZE", 1, INT32_MAX, 0));
  IQRM_ASSIGN_OR_RETURN(
      shape.samples,
      shape.is_spectra() ? 1 : h.Whole("SAMPLES_PER_BATCH", 1, INT32_MAX, 0));
  const bool by_time = shape.is_time_major();
  const auto resolution = h.Whole("RESOLUTION", 0, 1ull << 36, 0).value_or(0);
  // No size tells how much of a padded channel is samples.
  if (by_time || !padded) {
    const size_t step = shape.beams * shape.products * shape.value_bytes() *
                        (padded ? padded : shape.channels);
    for (const size_t bytes : {resolution, ring_block_bytes}) {
      if (shape.samples == 0 && bytes % step == 0 &&
          bytes / step >= kFewestCredibleSamples) {
        shape.samples = bytes / step;
      }
    }
  }
  if (shape.samples == 0) {
    return h.Error("the order ", h.Text("ORDER"),
                   " holds within a frame, whose length the header does not "
                   "give; pass --frame-samples");
  }

  const size_t values = by_time ? shape.channels : shape.samples;
  if (padded && padded < values) {
    return h.Error("a row of ", padded, " cannot hold ", values,
                   by_time ? " channels" : " samples", "; pass --row-length");
  }
  shape.row_bytes = std::max(padded, values) * shape.value_bytes();
  if (1. * shape.beams * shape.products * shape.row_bytes *
          (by_time ? shape.samples : shape.channels) >
      kMaxFrameBytes) {
    return h.Error("a frame has over 64 GiB; pass fewer --frame-samples");
  }
  if (!shape.is_spectra() && resolution > shape.bytes()) {
    Warn(h.name(), ": RESOLUTION is ", resolution, ", but a frame has only ",
         shape.bytes(), " bytes; check --beams and --frame-samples");
  }
  return absl::OkStatus();
}

std::optional<Frequencies> ReadBand(const Header& h, size_t channels) {
  const auto centre = h.Real(h.Has("FREQ") ? "FREQ" : "CFREQ");
  const auto whole = h.Real(h.Has("BW") ? "BW" : "BANDWIDTH");
  if (!centre || !whole) return std::nullopt;
  const double width = *whole / channels;
  return Frequencies::FromBand({*centre - *whole / 2 + width / 2, width},
                               channels);
}

// Of the observation's first sample, or 0.
double ReadStartMjd(const Header& h) {
  const std::string utc = h.Text("UTC_START");
  std::tm time = {};
  const char* fraction = strptime(utc.c_str(), "%Y-%m-%d-%H:%M:%S", &time);
  if (!fraction) return h.Real("MJD_START").value_or(0);
  const double seconds =
      timegm(&time) + (*fraction == '.' ? std::strtod(fraction, nullptr) : 0) +
      h.Real("PICOSECONDS").value_or(0) * 1e-12;
  return kMjdOf1970 + seconds / kSecondsInDay;
}

InputInfo ReadInfo(const Header& h, const FrameShape& shape, uint64_t offset) {
  InputInfo info;
  info.format = shape.is_spectra()
                    ? "DADA"
                    : absl::StrCat("DADA, ", h.Text("ORDER"), " in frames of ",
                                   shape.samples, " samples");
  info.channels = shape.channels;
  info.frequencies = ReadBand(h, shape.channels);
  info.source = h.Text("SOURCE");
  info.telescope = h.Text("TELESCOPE");
  info.right_ascension = h.Text("RA");
  info.declination = h.Text("DEC");
  info.bits = BitsPerSample(shape.sample_type);
  info.products = shape.products;
  info.beams = shape.beams;
  info.whole_blocks = !shape.is_spectra() || h.Has("PADDED_SIZE");
  const double microseconds = h.Real("TSAMP").value_or(0);
  if (microseconds > 1e-9 && microseconds < 1e15) {
    info.sample_seconds = microseconds / 1e6;
  }
  if (const double start = ReadStartMjd(h); start != 0) {
    const uint64_t frames = (offset + shape.leading_bytes) / shape.bytes();
    info.start_mjd =
        start + frames * shape.samples * info.sample_seconds / kSecondsInDay;
  }
  return info;
}

}  // namespace

DadaKeys ParseDadaKeys(std::string_view header, DadaKeys overrides) {
  const std::string text(header.substr(0, header.find('\0')));
  for (const absl::string_view line :
       absl::StrSplit(text, absl::ByAnyChar("\r\n"))) {
    const std::vector<std::string> words =
        absl::StrSplit(line.substr(0, line.find('#')), absl::ByAnyChar(" \t"),
                       absl::SkipEmpty());
    if (words.size() > 1 && std::ranges::count(kDadaKeys, words[0]) > 0) {
      overrides.emplace(words[0], words[1]);
    }
  }
  return overrides;
}

absl::StatusOr<DadaKeys> PeekDadaKeys(InputFile& input,
                                      const DadaKeys& overrides) {
  IQRM_ASSIGN_OR_RETURN(const bool has_own, IsDada(input));
  if (!has_own) {
    IQRM_ASSIGN_OR_RETURN(const auto beside,
                          InputFile::Open(DadaHeaderBeside(input.name())));
    IQRM_ASSIGN_OR_RETURN(const std::string_view text,
                          beside->Peek(kMaxHeaderBytes));
    DadaKeys keys = ParseDadaKeys(text, overrides);
    keys["HDR_SIZE"] = overrides.contains("HDR_SIZE") ? keys["HDR_SIZE"] : "0";
    return keys;
  }
  IQRM_ASSIGN_OR_RETURN(const std::string_view page, input.Peek(kDadaPage));
  const DadaKeys first = ParseDadaKeys(page, overrides);
  IQRM_ASSIGN_OR_RETURN(const size_t size,
                        HeaderBytes({input.name(), first}, 1));
  IQRM_ASSIGN_OR_RETURN(const std::string_view header, input.Peek(size));
  if (header.size() < size) {
    return input.Error("is cut short inside its DADA header of ", size,
                       " bytes");
  }
  DadaKeys keys = ParseDadaKeys(header, overrides);
  keys["HDR_SIZE"] = std::to_string(size);
  return keys;
}

std::string DadaHeaderBeside(const std::string& path) {
  namespace fs = std::filesystem;
  for (const fs::path& name :
       {fs::path(path).replace_extension("hdr"), fs::path(path + ".hdr")}) {
    std::error_code error;
    if (name == path || !fs::is_regular_file(name, error)) continue;
    const auto file = InputFile::Open(name);
    if (file.ok() && IsDada(**file).value_or(false)) return name;
  }
  return "";
}

absl::StatusOr<std::string> PeekDadaMagic(InputFile& input) {
  IQRM_ASSIGN_OR_RETURN(const std::string_view page, input.Peek(kDadaPage));
  // With the blank after it, a key spans more levels than noise runs through.
  for (const std::string_view key : {"HDR_SIZE", "HDR_VERSION", "UTC_START"}) {
    const size_t at = page.find(key);
    if (at != page.npos) return std::string(page.substr(at, key.size() + 1));
  }
  const size_t line = std::min(page.find("NCHAN"), page.size());
  return std::string(
      page.substr(line, page.find('\n', line) + 1 - line).substr(0, 80));
}

std::string FormatDadaHeader(const DadaKeys& keys) {
  std::string header;
  for (const auto& [key, value] : keys) {
    absl::StrAppendFormat(&header, "%-19s %s\n", key, value);
  }
  header.resize(kDadaPage);
  return header;
}

absl::StatusOr<bool> IsDada(InputFile& input) {
  // A pipe of numbers must not wait for a whole page.
  IQRM_ASSIGN_OR_RETURN(const std::string_view start, input.Peek(512));
  if (std::ranges::none_of(start, absl::ascii_isupper)) return false;
  IQRM_ASSIGN_OR_RETURN(const std::string_view page, input.Peek(kDadaPage));
  // Any other key alone could be the title of a table's first column.
  const DadaKeys keys = ParseDadaKeys(page);
  return keys.size() > 1 || keys.contains("HDR_SIZE");
}

absl::StatusOr<DadaDescription> DescribeDada(const std::string& name,
                                             const DadaKeys& keys,
                                             const ReadOptions& options,
                                             size_t ring_block_bytes) {
  const Header h(name, keys);
  DadaDescription out;
  FrameShape& shape = out.shape;
  IQRM_RETURN_IF_ERROR(ReadProducts(h, options, shape));
  IQRM_ASSIGN_OR_RETURN(out.header_bytes, HeaderBytes(h, 0));
  out.overlap = h.Whole("OBS_OVERLAP", 0, INT64_MAX, 0).value_or(0);
  IQRM_ASSIGN_OR_RETURN(out.offset, h.Whole("OBS_OFFSET", 0, INT64_MAX, 0));
  IQRM_ASSIGN_OR_RETURN(shape.channels, h.Whole("NCHAN", 1, kMaxFileChannels));
  IQRM_RETURN_IF_ERROR(ReadSampleType(h, options, shape));
  IQRM_RETURN_IF_ERROR(ReadOrder(h, shape));
  IQRM_RETURN_IF_ERROR(ReadFrame(h, ring_block_bytes, shape));
  shape.leading_bytes =
      (shape.bytes() - out.offset % shape.bytes()) % shape.bytes();
  out.info = ReadInfo(h, shape, out.offset);
  return out;
}

}  // namespace iqrm
