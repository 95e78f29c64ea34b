// The writers that mask_writer.cc lists by name. docs/formats.md describes
// each.

#ifndef IQRM_CLIENT_FORMATS_EXPORTS_EXPORT_FORMATS_H_
#define IQRM_CLIENT_FORMATS_EXPORTS_EXPORT_FORMATS_H_

#include "client/formats/exports/mask_writer.h"

namespace iqrm {

// A line or a row for each block, in mask_tables.cc.
WriterOr CreateJsonl(const Export& to);
WriterOr CreateCsv(const Export& to);
WriterOr CreateNpy(const Export& to);

// One list for the whole observation, in channel_lists.cc.
WriterOr CreateHeimdall(const Export& to);
WriterOr CreateKillfile(const Export& to);
WriterOr CreateIgnorechan(const Export& to);
WriterOr CreateSigprocList(const Export& to);
WriterOr CreatePulsarx(const Export& to);

// PRESTO's set of three files, in rfifind.cc.
WriterOr CreateRfifind(const Export& to);
std::vector<std::string> RfifindPaths(const std::string& path);

}  // namespace iqrm

#endif  // IQRM_CLIENT_FORMATS_EXPORTS_EXPORT_FORMATS_H_
