// Holds data on disk, for a format that needs the total before the data.

#ifndef IQRM_CLIENT_FORMATS_FILES_SPOOL_H_
#define IQRM_CLIENT_FORMATS_FILES_SPOOL_H_

#include <cstdint>
#include <span>
#include <vector>

#include "client/formats/files/output_file.h"

namespace iqrm {

// All share one temporary file, so only one thread may use them.
class Spool {
 public:
  absl::Status Write(std::span<const std::byte> bytes);
  absl::Status CopyTo(OutputFile& output);

 private:
  struct Stretch {
    uint64_t start, used, size;
  };

  std::vector<Stretch> stretches_;  // Of that file, each twice the last.
};

}  // namespace iqrm

#endif  // IQRM_CLIENT_FORMATS_FILES_SPOOL_H_
