#include "client/cli/mask/output_paths.h"

#include <algorithm>
#include <filesystem>
#include <iterator>
#include <set>
#include <utility>
#include <vector>

#include "client/formats/dada/dada_header.h"
#include "client/formats/exports/mask_writer.h"
#include "client/formats/output.h"
#include "core/base/status_macros.h"

namespace iqrm {
namespace {

namespace fs = std::filesystem;

absl::Status CheckDistinct(const MaskCommand& command,
                           const std::vector<std::string>& outputs) {
  std::set<std::string> inputs, taken;
  for (const std::string& path : command.inputs) {
    inputs.insert(FileIdentity(path));
    inputs.insert(FileIdentity(DadaHeaderBeside(path)));
  }
  for (const std::string& path : command.ignore_files) {
    if (path != "-") taken.insert(FileIdentity(path));
  }
  for (const std::string& path : outputs) {
    if (path.empty()) continue;
    if (path != "-" && inputs.contains(FileIdentity(path))) {
      return WrongCall(path, ": is the input, which is never overwritten");
    }
    if (!taken.insert(FileIdentity(path)).second) {
      return WrongCall(path, ": is named twice, and would be overwritten");
    }
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status PrepareOutputs(const MaskCommand& command, uint32_t beams) {
  std::vector<std::string> outputs = {command.plot};
  const auto add_export = [&](const std::string& path) {
    std::ranges::copy(ExportPaths(command.format, path),
                      std::back_inserter(outputs));
  };
  const auto is_named = [](const std::string& path) {
    return !path.empty() && path != "-";
  };
  for (uint32_t beam = 0; beams > 1 && beam < beams; ++beam) {
    if (is_named(command.plot)) outputs.push_back(BeamPath(command.plot, beam));
    if (is_named(command.output)) add_export(BeamPath(command.output, beam));
  }
  if (!WritesToFolder(command)) {
    add_export(command.output);
  } else if (command.output == "-" || command.inputs[0] == "-") {
    return WrongCall("-o: a folder and named files go together");
  } else {
    for (const std::string& input : command.inputs) {
      outputs.push_back(CopyPath(command, input));
      // Now, and not when its turn comes.
      IQRM_RETURN_IF_ERROR(
          CheckMayReplace(outputs.back(), Replaces::kAnything));
    }
  }
  IQRM_RETURN_IF_ERROR(CheckDistinct(command, outputs));
  std::error_code error;
  if (WritesToFolder(command)) fs::create_directories(command.output, error);
  return error ? FileError(command.output,
                           "cannot be the folder for the cleaned files: ",
                           error.message())
               : absl::OkStatus();
}

bool WritesToFolder(const MaskCommand& command) {
  std::error_code error;
  return command.clean &&
         (command.inputs.size() > 1 || command.output.ends_with('/') ||
          fs::is_directory(command.output, error));
}

std::string CopyPath(const MaskCommand& command, const std::string& input) {
  return fs::path(command.output) / fs::path(input).filename();
}

bool IsStream(const std::string& path) {
  std::error_code error;
  return path == "-" || fs::is_other(path, error);
}

std::string BeamPath(const std::string& path, std::optional<uint32_t> beam) {
  if (!beam) return path;
  fs::path own = path;
  return own.replace_extension(
      absl::StrCat("beam", *beam, own.extension().string()));
}

}  // namespace iqrm
