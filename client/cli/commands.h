// The commands of iqrm.

#ifndef IQRM_CLIENT_CLI_COMMANDS_H_
#define IQRM_CLIENT_CLI_COMMANDS_H_

#include <functional>
#include <variant>

#include "absl/status/status.h"
#include "client/cli/options.h"

namespace iqrm {

absl::Status Run(const MaskCommand& command);
absl::Status Run(const SimulateCommand& command);
absl::Status Run(const LoadCommand& command);

// The command to run, or else the exit status: after --help, or a wrong call.
using Invocation = std::variant<int, std::function<absl::Status()>>;
Invocation ParseCommandLine(int argc, char** argv);

}  // namespace iqrm

#endif  // IQRM_CLIENT_CLI_COMMANDS_H_
