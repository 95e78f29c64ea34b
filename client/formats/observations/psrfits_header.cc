#include "client/formats/observations/psrfits_header.h"

#include <fitsio.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstring>
#include <optional>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"
#include "client/formats/observations/observation.h"
#include "client/modules/modules.h"
#include "core/base/status_macros.h"
#include "core/base/time.h"

namespace iqrm {
namespace {

constexpr size_t kCardBytes = 80;
// How far into a file the SUBINT table may start.
constexpr size_t kMaxFitsHeaderBytes = kFitsRecordBytes << 16;
constexpr uint64_t kMaxRowBytes = uint64_t{4} << 30;

// The start of a FITS file, in memory. CFITSIO cannot seek in a pipe, and
// would take brackets in a file's name for instructions.
class FitsStart {
 public:
  explicit FitsStart(std::string_view bytes)
      : memory_(const_cast<char*>(bytes.data())),
        size_(bytes.size() / kFitsRecordBytes * kFitsRecordBytes) {
    int status = 0;
    IQRM_CALL(fits_open_memfile, &file_, "start", READONLY, &memory_, &size_, 0,
              nullptr, &status);
    if (status != 0) file_ = nullptr;
  }
  FitsStart(const FitsStart&) = delete;
  FitsStart& operator=(const FitsStart&) = delete;
  ~FitsStart() {
    int status = 0;
    if (file_) IQRM_CALL(fits_close_file, file_, &status);
  }

  bool is_open() const { return file_ != nullptr; }

  // Returns CFITSIO's status.
  int MoveToSubint() {
    int status = 0;
    char name[] = "SUBINT";
    return IQRM_CALL(fits_movnam_hdu, file_, BINARY_TBL, name, 0, &status);
  }

  std::string Text(const char* key) const {
    char value[FLEN_VALUE] = "";
    int status = 0;
    IQRM_CALL(fits_read_key, file_, TSTRING, key, value, nullptr, &status);
    return status == 0 ? std::string(absl::StripAsciiWhitespace(value)) : "";
  }

  // A number can be absent, quoted or "*".
  double Number(const char* key, double otherwise = 0) const {
    double value = 0;
    return absl::SimpleAtod(absl::StrReplaceAll(Text(key), {{"D", "E"}}),
                            &value) &&
                   std::abs(value) < 1e18
               ? value
               : otherwise;
  }

  FitsColumn Column(std::string name) const {
    int number = 0, status = 0;
    IQRM_CALL(fits_get_colnum, file_, CASEINSEN, name.data(), &number, &status);
    if (status != 0) return {};
    const FITSfile& table = *file_->Fptr;
    const tcolumn& column = table.tableptr[number - 1];
    const LONGLONG end =
        number < table.tfield ? table.tableptr[number].tbcol : table.rowlength;
    if (column.tbcol < 0 || end < column.tbcol || end > table.rowlength) {
      return {};
    }
    return {static_cast<size_t>(column.tbcol),
            static_cast<size_t>(end - column.tbcol), column.tdatatype,
            column.tscale, column.tzero};
  }

  uint64_t data_start() const { return file_->Fptr->datastart; }
  uint64_t row_bytes() const { return file_->Fptr->rowlength; }

 private:
  void* memory_;
  size_t size_;
  fitsfile* file_ = nullptr;
};

// CFITSIO overruns its buffers on a column's value that is longer than FITS
// allows. Its own parser says what it would take for the value.
bool HasOverlongColumnCard(std::string_view cards) {
  constexpr size_t kLongestText = 68;
  for (; cards.size() >= kCardBytes && !cards.starts_with("END     ");
       cards.remove_prefix(kCardBytes)) {
    if (cards[0] != 'T') continue;
    std::string card(cards.substr(0, kCardBytes));
    char value[FLEN_CARD] = "";
    int status = 0;
    IQRM_CALL(fits_parse_value, card.data(), value, nullptr, &status);
    const size_t quotes = value[0] == '\'' ? 2 : 0;
    if (std::strlen(value) > kLongestText + quotes) return true;
  }
  return false;
}

// CFITSIO sizes memory from a table's first cards before it has checked them,
// and from an unset variable when one is malformed. Returns the first bad one.
const char* FindBadTableCard(std::string_view start) {
  constexpr uint64_t kHuge = uint64_t{1} << 48;
  constexpr struct {
    const char* key;
    uint64_t least, most;
  } kCards[] = {{"BITPIX", 8, 8},     {"NAXIS", 2, 2},
                {"NAXIS1", 0, kHuge}, {"NAXIS2", 0, kHuge},
                {"PCOUNT", 0, kHuge}, {"GCOUNT", 1, 1},
                {"TFIELDS", 0, 999}};
  for (size_t at = 0; at + kFitsRecordBytes <= start.size();
       at += kFitsRecordBytes) {
    const char* card = &start[at];
    if (!absl::StartsWithIgnoreCase({card, kCardBytes}, "XTENSION") ||
        !absl::StrContains({card, kCardBytes}, "TABLE")) {
      continue;
    }
    for (const auto& [key, least, most] : kCards) {
      absl::string_view text(card += kCardBytes, kCardBytes);
      if (!absl::ConsumePrefix(&text, absl::StrFormat("%-8s= ", key))) {
        return key;
      }
      text = text.substr(0, text.find('/'));
      uint64_t value = 0;
      if (text.find_first_not_of(" +0123456789") != text.npos ||
          !absl::SimpleAtoi(text, &value) || value < least || value > most) {
        return key;
      }
    }
    if (HasOverlongColumnCard(start.substr(at))) return "column description";
  }
  return nullptr;
}

absl::Status ReadPrimary(const FitsStart& fits, const InputFile& input,
                         PsrfitsHeader& h) {
  const std::string mode = absl::AsciiStrToUpper(fits.Text("OBS_MODE"));
  if (mode.empty()) {
    return input.Error("is FITS, but not PSRFITS: it has no OBS_MODE");
  }
  if (mode != "SEARCH" && mode != "SRCH") {
    return input.Error("is in fold mode (OBS_MODE is ", Excerpt(mode),
                       "); IQRM needs search-mode data");
  }
  h.source = fits.Text("SRC_NAME");
  h.telescope = fits.Text("TELESCOP");
  h.is_reversed = fits.Text("BACKEND") != "FB_1BIT";
  h.obsfreq = fits.Number("OBSFREQ");
  h.obsbw = fits.Number("OBSBW");
  h.right_ascension = fits.Text("RA");
  h.declination = fits.Text("DEC");
  h.start_mjd = fits.Number("STT_IMJD") +
                (fits.Number("STT_SMJD") + fits.Number("STT_OFFS") +
                 fits.Number("BE_DELAY")) /
                    kSecondsInDay;
  return absl::OkStatus();
}

// The DATA column's type says what NBITS leaves open.
absl::Status ReadSampleType(const InputFile& input, PsrfitsHeader& h) {
  const uint64_t needed = (h.nchan * h.npol * h.nsblk * h.nbits + 7) / 8;
  // A writer may round up to a whole word.
  if (h.data.bytes < needed || h.data.bytes >= needed + 8) {
    return input.Error("NCHAN, NPOL, NSBLK and NBITS need ", needed,
                       " bytes a row, and the DATA column has ", h.data.bytes);
  }
  const int type = h.data.type;
  const bool holds_bytes = type == TBYTE || type == TBIT;
  const bool matches = h.nbits == 32 ? type == TFLOAT || type == TLONG
                                     : h.nbits == 16 && type == TSHORT;
  if (!holds_bytes && !matches) {
    return input.Error("NBITS is ", h.nbits,
                       ", and the DATA column's type is of another width");
  }
  h.is_int32 = type == TLONG;
  // Wide samples in a column of bytes are as their writer held them.
  if (h.nbits > 1) h.is_reversed = h.nbits < 8 || matches;
  return absl::OkStatus();
}

absl::Status ReadSubint(const FitsStart& fits, const InputFile& input,
                        PsrfitsHeader& h) {
  const auto count = [&](const char* key, double otherwise,
                         size_t most) -> absl::StatusOr<size_t> {
    const double value = fits.Number(key, otherwise);
    if (value >= 1 && value <= most) return static_cast<size_t>(value);
    return input.Error(key, " is ", Excerpt(fits.Text(key)), "; expected 1 to ",
                       most);
  };
  h.rows = fits.Number("NAXIS2");
  IQRM_ASSIGN_OR_RETURN(h.nchan, count("NCHAN", 0, kMaxFileChannels));
  IQRM_ASSIGN_OR_RETURN(h.npol, count("NPOL", 1, kMaxProducts));
  IQRM_ASSIGN_OR_RETURN(h.nsblk, count("NSBLK", 0, size_t{1} << 30));
  IQRM_ASSIGN_OR_RETURN(h.nbits, count("NBITS", 0, 32));
  if (!std::has_single_bit(static_cast<unsigned>(h.nbits))) {
    return input.Error("NBITS is ", h.nbits, "; expected 1, 2, 4, 8, 16 or 32");
  }
  h.pol_type = absl::AsciiStrToUpper(fits.Text("POL_TYPE"));
  h.tbin = fits.Number("TBIN");
  h.chan_bw = fits.Number("CHAN_BW");
  h.zero_off = fits.Number("ZERO_OFF");
  h.signint = fits.Number("SIGNINT") == 1;
  h.has_checksum =
      !fits.Text("CHECKSUM").empty() || !fits.Text("DATASUM").empty();
  h.has_heap = fits.Number("PCOUNT") > 0;
  h.bytes = fits.data_start();
  h.row_bytes = fits.row_bytes();
  h.data = fits.Column("DATA");
  h.dat_freq = fits.Column("DAT_FREQ");
  h.dat_wts = fits.Column("DAT_WTS");
  h.dat_scl = fits.Column("DAT_SCL");
  h.dat_offs = fits.Column("DAT_OFFS");
  h.offs_sub = fits.Column("OFFS_SUB");

  if (h.row_bytes > kMaxRowBytes) {
    return input.Error("has rows of ", h.row_bytes, " bytes; the limit is ",
                       kMaxRowBytes);
  }
  return ReadSampleType(input, h);
}

template <typename T>
std::vector<double> ReadBigEndian(std::span<const std::byte> cell) {
  std::vector<double> values(cell.size() / sizeof(T));
  for (size_t i = 0; i < values.size(); ++i) {
    std::array<std::byte, sizeof(T)> bytes;
    const auto* start = &cell[i * sizeof(T)];
    std::reverse_copy(start, start + sizeof(T), bytes.begin());
    values[i] = std::bit_cast<T>(bytes);
  }
  return values;
}

}  // namespace

std::vector<double> FitsColumn::Read(std::span<const std::byte> row) const {
  const std::span<const std::byte> cell = row.subspan(offset, bytes);
  std::vector<double> values;
  if (type == TFLOAT) values = ReadBigEndian<float>(cell);
  if (type == TDOUBLE) values = ReadBigEndian<double>(cell);
  if (type == TBYTE) values = ReadBigEndian<uint8_t>(cell);
  if (type == TSHORT) values = ReadBigEndian<int16_t>(cell);
  if (type == TLONG) values = ReadBigEndian<int32_t>(cell);
  if (type == TLONGLONG) values = ReadBigEndian<int64_t>(cell);
  for (double& value : values) value = value * scale + zero;
  return values;
}

absl::StatusOr<PsrfitsHeader> PeekPsrfitsHeader(InputFile& input) {
  IQRM_RETURN_IF_ERROR(LoadModule("cfitsio"));
  // Other tables of any size may come first, so look further until it shows.
  for (size_t size = 64 * kFitsRecordBytes;; size *= 4) {
    IQRM_ASSIGN_OR_RETURN(const std::string_view start, input.Peek(size));
    const bool is_last_try = start.size() < size || size >= kMaxFitsHeaderBytes;
    if (const char* key = FindBadTableCard(start)) {
      return input.Error("is damaged: a table's ", key,
                         " is missing or absurd");
    }
    FitsStart fits(start);
    PsrfitsHeader header;
    if (fits.is_open()) {
      IQRM_RETURN_IF_ERROR(ReadPrimary(fits, input, header));
      if (fits.MoveToSubint() == 0) {
        IQRM_RETURN_IF_ERROR(ReadSubint(fits, input, header));
        return header;
      }
    }
    if (is_last_try) {
      return input.Error("is cut short or damaged: it has no readable ",
                         fits.is_open() ? "SUBINT table" : "FITS header");
    }
  }
}

}  // namespace iqrm
