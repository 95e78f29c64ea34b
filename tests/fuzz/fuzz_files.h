// Gives a fuzzer's bytes to the file readers, and checks what they promise.

#ifndef IQRM_TESTS_FUZZ_FUZZ_FILES_H_
#define IQRM_TESTS_FUZZ_FUZZ_FILES_H_

#include <sys/mman.h>
#include <unistd.h>

#include <cstdlib>
#include <string>
#include <string_view>

#include "client/formats/input.h"

namespace iqrm {

inline void Require(bool holds) {
  if (!holds) std::abort();
}

inline std::unique_ptr<InputFile> FileOf(std::string_view bytes) {
  const int fd = memfd_create("input", 0);
  struct stat status = {};
  Require(pwrite(fd, bytes.data(), bytes.size(), 0) >= 0 &&
          fstat(fd, &status) == 0);
  return std::make_unique<InputFile>(fd, "input", status);
}

// An observation that opens can be masked and cleaned to a copy of its length.
inline void CleanObservation(std::string_view bytes) {
  absl::StatusOr<Input> input = OpenInput(FileOf(bytes), {});
  if (!input.ok() || !input->observation) return;
  Observation& observation = *input->observation;
  int ends[2];
  // A pipe, because OutputFile would rename a regular file into place.
  Require(pipe(ends) == 0);
  const auto copy =
      OutputFile::Create("/proc/self/fd/" + std::to_string(ends[1])).value();
  observation.CopyTo(*copy);
  const CleanOptions options{{static_cast<Replacement>(bytes.size() % 4)}};
  absl::StatusOr<size_t> loaded;
  MaskResult result;
  while ((loaded = observation.Load(61 + 10 * bytes.size() / 100)).value_or(0) >
         0) {
    result =
        ComputeMask(
            {.options = {.ignored_channels = observation.KnownBadChannels(),
                         .method = bytes.size() / 4 % 2 ? Method::kRobust
                                                        : Method::kIqrm},
             .block = observation.Intensity(),
             .memory = result.memory})
            .value();
    Require(observation.Clean(result, options).ok());
  }
  Require(copy->Commit().ok());
  close(ends[1]);
  std::string copied(bytes.size() + 1, 0);
  const size_t size = read(ends[0], copied.data(), copied.size());
  close(ends[0]);
  Require(!loaded.ok() || size == bytes.size());
}

}  // namespace iqrm

#endif  // IQRM_TESTS_FUZZ_FUZZ_FILES_H_
