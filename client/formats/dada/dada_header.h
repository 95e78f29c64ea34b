// The text header of a PSRDADA file or ring, and what follows from it.

#ifndef IQRM_CLIENT_FORMATS_DADA_DADA_HEADER_H_
#define IQRM_CLIENT_FORMATS_DADA_DADA_HEADER_H_

#include <cstddef>
#include <cstdint>
#include <map>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "client/formats/dada/frames.h"
#include "client/formats/files/input_file.h"
#include "client/formats/observations/observation.h"

namespace iqrm {

// The usual size of a header. A larger one has HDR_SIZE within this much.
inline constexpr size_t kDadaPage = 4096;
inline constexpr size_t kMaxBeams = 4096;

// The keys that are read.
inline constexpr const char* kDadaKeys[] = {"BANDWIDTH",   "BW",
                                            "CFREQ",       "DEC",
                                            "ENCODING",    "ENDIAN",
                                            "FREQ",        "HDR_SIZE",
                                            "MJD_START",   "NBEAM",
                                            "NBIT",        "NCHAN",
                                            "NDIM",        "NPOL",
                                            "OBS_OFFSET",  "OBS_OVERLAP",
                                            "ORDER",       "PADDED_SIZE",
                                            "PICOSECONDS", "RA",
                                            "RESOLUTION",  "SAMPLES_PER_BATCH",
                                            "SOURCE",      "STATE",
                                            "TELESCOPE",   "TSAMP",
                                            "UTC_START"};

using DadaKeys = std::map<std::string, std::string>;

// The first value of each of kDadaKeys, unless `overrides` has one.
DadaKeys ParseDadaKeys(std::string_view header, DadaKeys overrides = {});
// The same of a file, whose bytes stay in it. HDR_SIZE is 0 if its header is in
// a file of its own.
absl::StatusOr<DadaKeys> PeekDadaKeys(InputFile& input,
                                      const DadaKeys& overrides);
// That file, such as obs.hdr for obs.dada; or empty.
std::string DadaHeaderBeside(const std::string& path);
// Text of a file's header that its samples will not hold; or empty.
absl::StatusOr<std::string> PeekDadaMagic(InputFile& input);
// One page. The keys must fit.
std::string FormatDadaHeader(const DadaKeys& keys);
// The format has no magic number, so this goes by the keys.
absl::StatusOr<bool> IsDada(InputFile& input);

struct DadaDescription {
  InputInfo info;
  FrameShape shape;
  size_t header_bytes = 0;
  uint64_t offset = 0;   // The observation's sample bytes before these.
  uint64_t overlap = 0;  // How many of them neighbouring files may share.
};

// Errors begin with `name`, and say which option would mend them.
// `ring_block_bytes` is a frame's size where the keys give none.
absl::StatusOr<DadaDescription> DescribeDada(const std::string& name,
                                             const DadaKeys& keys,
                                             const ReadOptions& options,
                                             size_t ring_block_bytes = 0);

}  // namespace iqrm

#endif  // IQRM_CLIENT_FORMATS_DADA_DADA_HEADER_H_
