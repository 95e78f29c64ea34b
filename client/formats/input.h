// Opens whatever the user has, by its content.

#ifndef IQRM_CLIENT_FORMATS_INPUT_H_
#define IQRM_CLIENT_FORMATS_INPUT_H_

#include <memory>
#include <vector>

#include "absl/status/statusor.h"
#include "client/formats/input_file.h"
#include "client/formats/observation.h"

namespace iqrm {

// Statistic values that were measured elsewhere: equally long vectors.
using Vectors = std::vector<std::vector<float>>;

// No one masks this few channels, so a tall table this narrow may well have a
// channel in each row.
inline constexpr size_t kWidestList = 7;

inline absl::Status AmbiguousTable(const InputFile& input, size_t rows,
                                   size_t columns) {
  return input.Error("is ambiguous: its ", rows, " rows of ", columns,
                     " columns may be a channel each or a vector each; pass "
                     "--column with the statistic's name or number, or --rows");
}

struct Input {
  std::unique_ptr<InputFile> file;
  InputInfo info;
  // One or the other.
  std::unique_ptr<Observation> observation;
  Vectors vectors;
};

absl::StatusOr<Input> OpenInput(std::unique_ptr<InputFile> file,
                                const ReadOptions& options);

}  // namespace iqrm

#endif  // IQRM_CLIENT_FORMATS_INPUT_H_
