// Where `mask` and `clean` write, and that nothing is lost by it.

#ifndef IQRM_CLIENT_CLI_MASK_OUTPUT_PATHS_H_
#define IQRM_CLIENT_CLI_MASK_OUTPUT_PATHS_H_

#include <cstdint>
#include <optional>
#include <string>

#include "absl/status/status.h"
#include "client/cli/options.h"

namespace iqrm {

// Refuses outputs that would replace an input or each other. Makes the folder
// that cleaned copies go to.
absl::Status PrepareOutputs(const MaskCommand& command, uint32_t beams);

// For `clean`: whether -o names a folder, and where the copy of `input` goes.
bool WritesToFolder(const MaskCommand& command);
std::string CopyPath(const MaskCommand& command, const std::string& input);

// "out.csv" becomes "out.beam3.csv".
std::string BeamPath(const std::string& path, std::optional<uint32_t> beam);

// Whether it is standard output, a pipe or a device.
bool IsStream(const std::string& path);

}  // namespace iqrm

#endif  // IQRM_CLIENT_CLI_MASK_OUTPUT_PATHS_H_
