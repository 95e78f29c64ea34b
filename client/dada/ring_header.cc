#include "client/dada/ring_header.h"

#include "absl/strings/str_format.h"
#include "client/formats/observations/sigproc_header.h"
#include "core/base/status_macros.h"

namespace iqrm {

absl::StatusOr<DadaDescription> DescribeRing(const std::string& name,
                                             const std::string& header,
                                             const ReadOptions& options,
                                             size_t ring_block_bytes) {
  if (!header.starts_with(kSigprocMagic)) {
    return DescribeDada(name, ParseDadaKeys(header, options.dada_keys), options,
                        ring_block_bytes);
  }
  InputFile bytes(name, header);
  IQRM_ASSIGN_OR_RETURN(const SigprocHeader h, PeekSigprocHeader(bytes));
  if (h.is_signed > 0 && h.nbits < 32 && !options.is_signed()) {
    return bytes.Error(
        "\"signed\" is +1, which tools read both ways; pass --signed yes or "
        "no");
  }
  DadaKeys keys = options.dada_keys;
  keys.insert({{"NCHAN", std::to_string(h.nchans)},
               {"NBIT", std::to_string(h.nbits)},
               {"NPOL", std::to_string(h.nifs == 0 ? 1 : h.nifs)},
               {"SOURCE", h.source_name},
               {"MJD_START", absl::StrFormat("%.17g", h.tstart)},
               {"TSAMP", absl::StrFormat("%.17g", h.tsamp * 1e6)}});
  if (h.is_signed < 0 && h.nbits < 32) {
    keys.emplace("ENCODING", "TWOSCOMPLEMENT");
  }
  if (h.nifs == 2) keys.emplace("ORDER", "TPF");
  IQRM_ASSIGN_OR_RETURN(DadaDescription description,
                        DescribeDada(name, keys, options, ring_block_bytes));
  InputInfo& info = description.info;
  info.format += ", under a SIGPROC header";
  if (!info.frequencies) {
    info.frequencies =
        h.fchannel.size() == info.channels
            ? Frequencies::FromTable(h.fchannel, h.foff)
            : Frequencies::FromBand({h.fch1, h.foff}, info.channels);
  }
  return description;
}

}  // namespace iqrm
