// Opens whatever the user has, by its content.

#ifndef IQRM_CLIENT_FORMATS_INPUT_H_
#define IQRM_CLIENT_FORMATS_INPUT_H_

#include <memory>
#include <span>
#include <string>

#include "absl/status/statusor.h"
#include "client/formats/files/input_file.h"
#include "client/formats/observations/observation.h"
#include "client/formats/tables/vectors.h"

namespace iqrm {

struct Input {
  std::unique_ptr<InputFile> file;  // The first that was named.
  InputInfo info;
  // One or the other.
  std::unique_ptr<Observation> observation;
  std::unique_ptr<Vectors> vectors;
};

// `others` are the paths of the same observation's other files, in any order.
absl::StatusOr<Input> OpenInput(std::unique_ptr<InputFile> file,
                                const ReadOptions& options,
                                std::span<const std::string> others = {});

// Whether a file is an observation, an array of numbers, an archive or anything
// else that is binary and no mask or plot of ours.
bool HoldsData(InputFile& file);

}  // namespace iqrm

#endif  // IQRM_CLIENT_FORMATS_INPUT_H_
