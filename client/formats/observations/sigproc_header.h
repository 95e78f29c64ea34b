// The header of a SIGPROC filterbank file.

#ifndef IQRM_CLIENT_FORMATS_OBSERVATIONS_SIGPROC_HEADER_H_
#define IQRM_CLIENT_FORMATS_OBSERVATIONS_SIGPROC_HEADER_H_

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "client/formats/files/input_file.h"

namespace iqrm {

inline constexpr std::string_view kSigprocMagic("\x0c\0\0\0HEADER_START", 16);

// The keywords that matter here, under their own names.
struct SigprocHeader {
  std::string source_name;
  int32_t data_type = 1, nchans = 0, nbits = 0, nifs = 1, nsamples = 0;
  int32_t ibeam = 0, telescope_id = -1;
  int8_t is_signed = 0;
  double tstart = 0, tsamp = 0, fch1 = 0, foff = 0, src_raj = 0, src_dej = 0;
  std::vector<double> fchannel;
  size_t bytes = 0;  // Of the header as it was read.
};

// Reads the header, but leaves its bytes in `input`.
absl::StatusOr<SigprocHeader> PeekSigprocHeader(InputFile& input);

// Writes one with an even band and unsigned samples.
std::string FormatSigprocHeader(const SigprocHeader& header);

}  // namespace iqrm

#endif  // IQRM_CLIENT_FORMATS_OBSERVATIONS_SIGPROC_HEADER_H_
