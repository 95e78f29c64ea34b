// The headers of a search-mode PSRFITS file, read through CFITSIO.

#ifndef IQRM_CLIENT_FORMATS_OBSERVATIONS_PSRFITS_HEADER_H_
#define IQRM_CLIENT_FORMATS_OBSERVATIONS_PSRFITS_HEADER_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "client/formats/files/input_file.h"

namespace iqrm {

inline constexpr std::string_view kFitsMagic = "SIMPLE  =";
inline constexpr size_t kFitsRecordBytes = 2880;

// Where a column lies in a row of the SUBINT table. An absent one has no bytes.
struct FitsColumn {
  size_t offset = 0, bytes = 0;
  int type = 0;  // CFITSIO's code.
  double scale = 1, zero = 0;

  // Decodes its numbers from a row. A column that is not numeric has none.
  std::vector<double> Read(std::span<const std::byte> row) const;
};

struct PsrfitsHeader {
  std::string source, telescope, pol_type, right_ascension, declination;
  double start_mjd = 0;  // Before the rows that OFFS_SUB implies.
  double tbin = 0, chan_bw = 0, zero_off = 0;
  double obsfreq = 0, obsbw = 0;  // The band's centre and width.
  size_t nchan = 0, npol = 0, nsblk = 0;
  int nbits = 0;
  bool signint = false, has_checksum = false, has_heap = false;
  // Whether the samples need swapping into core's order of bytes or bits.
  bool is_reversed = true;
  bool is_int32 = false;

  uint64_t bytes = 0;  // Everything before the first row.
  uint64_t rows = 0;
  size_t row_bytes = 0;
  FitsColumn data, dat_freq, dat_wts, dat_scl, dat_offs, offs_sub;
};

// Reads and checks the headers, but leaves their bytes in `input`.
absl::StatusOr<PsrfitsHeader> PeekPsrfitsHeader(InputFile& input);

}  // namespace iqrm

#endif  // IQRM_CLIENT_FORMATS_OBSERVATIONS_PSRFITS_HEADER_H_
