#include "client/formats/output.h"

#include <unistd.h>

#include "client/formats/dada/dada_header.h"
#include "client/formats/input.h"
#include "client/formats/observations/sigproc_header.h"
#include "core/base/status_macros.h"

namespace iqrm {
namespace {

bool IsSimulation(InputFile& file) {
  const std::string start(file.Peek(kDadaPage).value_or(""));
  if (start.starts_with(kSigprocMagic)) {
    const absl::StatusOr<SigprocHeader> h = PeekSigprocHeader(file);
    return h.ok() && h->source_name == kSimulatedSource &&
           FormatSigprocHeader(*h) == start.substr(0, h->bytes);
  }
  return ParseDadaKeys(start)["SOURCE"] == kSimulatedSource ||
         (start.starts_with("{\n \"seed\": ") &&
          start.find("\"interference\"") != start.npos);
}

}  // namespace

absl::Status CheckMayReplace(const std::string& path, Replaces kind,
                             const InputFile* input) {
  const bool is_standard = path == "-";
  struct stat old = {};
  if (is_standard ? fstat(STDOUT_FILENO, &old) : stat(path.c_str(), &old)) {
    return absl::OkStatus();
  }
  if (input && input->IsSameFile(old)) {
    return WrongCall(is_standard ? "standard output" : path,
                     ": is the input, which is never overwritten");
  }
  if (is_standard || !S_ISREG(old.st_mode)) return absl::OkStatus();
  // A rename would take no notice of that, and nor does root.
  if ((old.st_mode & 0222) == 0 || access(path.c_str(), W_OK) != 0) {
    return FileError(path, "is write-protected, and is not replaced");
  }
  if (kind == Replaces::kAnything || old.st_size == 0) return absl::OkStatus();
  IQRM_ASSIGN_OR_RETURN(const auto file, InputFile::Open(path));
  if (kind == Replaces::kSimulation && !IsSimulation(*file)) {
    return WrongCall(path,
                     ": exists, and iqrm simulate replaces only what it has "
                     "written itself; give another name");
  }
  if (kind == Replaces::kReport && HoldsData(*file)) {
    return WrongCall(path,
                     ": holds an observation or other data, which a mask never "
                     "replaces; iqrm clean is what writes a cleaned copy");
  }
  return absl::OkStatus();
}

absl::StatusOr<std::unique_ptr<OutputFile>> CreateOutput(
    const std::string& path, Replaces kind, const InputFile* input) {
  IQRM_RETURN_IF_ERROR(CheckMayReplace(path, kind, input));
  return OutputFile::Open(path);
}

}  // namespace iqrm
