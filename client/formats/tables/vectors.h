// What the readers of statistic values return.

#ifndef IQRM_CLIENT_FORMATS_TABLES_VECTORS_H_
#define IQRM_CLIENT_FORMATS_TABLES_VECTORS_H_

#include <cstddef>
#include <memory>
#include <vector>

#include "client/formats/files/input_file.h"
#include "client/formats/observations/observation.h"
#include "client/formats/tables/text_table.h"

namespace iqrm {

// For InputInfo::format.
inline constexpr const char* kNpyFormat = "NumPy array";
inline constexpr const char* kTextFormat = "text";

// Statistic values that were measured elsewhere: equally long vectors.
class Vectors {
 public:
  virtual ~Vectors() = default;

  size_t channels() const { return channels_; }
  // Empty at the end.
  virtual absl::StatusOr<std::vector<float>> Next() = 0;

 protected:
  size_t channels_ = 0;
};

using VectorsOr = absl::StatusOr<std::unique_ptr<Vectors>>;

inline absl::Status CheckChannels(const InputFile& input, size_t channels) {
  if (channels <= kMaxFileChannels) return absl::OkStatus();
  return input.Error("has ", channels, " channels or more; the limit is ",
                     kMaxFileChannels);
}

inline absl::Status AmbiguousTable(const InputFile& input, size_t rows,
                                   size_t columns) {
  return input.Error("is ambiguous: its ", rows, " rows of ", columns,
                     " columns may be a channel each or a vector each; pass "
                     "--column with the statistic's name or number, or --rows");
}

}  // namespace iqrm

#endif  // IQRM_CLIENT_FORMATS_TABLES_VECTORS_H_
