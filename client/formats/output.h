// The one way to an output file, and what it may replace.

#ifndef IQRM_CLIENT_FORMATS_OUTPUT_H_
#define IQRM_CLIENT_FORMATS_OUTPUT_H_

#include <memory>
#include <string>

#include "client/formats/files/output_file.h"

namespace iqrm {

// The name that a simulated observation gives its source.
inline constexpr char kSimulatedSource[] = "simulated";

enum class Replaces {
  kReport,      // Text, a mask or a plot, and no data.
  kAnything,    // A cleaned copy cannot be told from an observation.
  kSimulation,  // A simulated observation, or its truth.
};

// Refuses a file that is of another kind, or write-protected, or is `input`.
absl::Status CheckMayReplace(const std::string& path, Replaces kind,
                             const InputFile* input = nullptr);

absl::StatusOr<std::unique_ptr<OutputFile>> CreateOutput(
    const std::string& path, Replaces kind, const InputFile* input = nullptr);

}  // namespace iqrm

#endif  // IQRM_CLIENT_FORMATS_OUTPUT_H_
