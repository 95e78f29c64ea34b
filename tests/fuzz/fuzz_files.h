// Gives a fuzzer's bytes to the file readers, and checks what they promise.

#ifndef IQRM_TESTS_FUZZ_FUZZ_FILES_H_
#define IQRM_TESTS_FUZZ_FUZZ_FILES_H_

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/cleanup/cleanup.h"
#include "client/formats/input.h"

namespace iqrm {

inline void Require(bool holds) {
  if (!holds) std::abort();
}

inline int MemoryFile(std::string_view bytes) {
  const int fd = memfd_create("input", 0);
  Require(pwrite(fd, bytes.data(), bytes.size(), 0) >= 0);
  return fd;
}

inline std::string PathOf(int fd) {
  return "/proc/self/fd/" + std::to_string(fd);
}

inline std::unique_ptr<InputFile> FileOf(std::string_view bytes) {
  const int fd = MemoryFile(bytes);
  struct stat status = {};
  Require(fstat(fd, &status) == 0);
  return std::make_unique<InputFile>(fd, "input", status);
}

// An observation that opens can be masked, and cleaned to copies of its length.
inline void CleanObservation(std::string_view bytes,
                             const ReadOptions& read_options = {},
                             std::span<const std::string_view> more = {}) {
  size_t total = bytes.size();
  std::vector<std::string> paths;
  std::vector<int> others;
  for (const std::string_view other : more) {
    total += other.size();
    paths.push_back(PathOf(others.emplace_back(MemoryFile(other))));
  }
  const absl::Cleanup close_others = [&] {
    std::ranges::for_each(others, close);
  };
  absl::StatusOr<Input> input = OpenInput(FileOf(bytes), read_options, paths);
  if (!input.ok() || !input->observation) return;
  Observation& observation = *input->observation;
  int ends[2];
  // A pipe, because OutputFile would rename a regular file into place.
  Require(pipe2(ends, O_NONBLOCK) == 0);
  observation.CopyTo(
      [&](const std::string&) { return OutputFile::Open(PathOf(ends[1])); });
  Beam beam({.mask = {.method = bytes.size() / 4 % 2 ? Method::kRobust
                                                     : Method::kIqrm},
             .replacement = static_cast<Replacement>(bytes.size() % 4)});
  absl::StatusOr<size_t> loaded;
  // A few bytes can declare a long gap.
  for (int blocks = 0; blocks < 500; ++blocks) {
    loaded = observation.Load(61 + bytes.size() / 10 % 200);
    if (loaded.value_or(0) == 0) break;
    beam.options().mask.ignored_channels = observation.KnownBadChannels();
    Require(beam.MaskBlock(observation.Intensity()).ok());
    // Only 16-bit floats cannot be cleaned.
    Require(observation.Clean(beam).ok() || !read_options.sample_axes.empty());
  }
  std::string copied(total + 1, 0);
  const ssize_t size = read(ends[0], copied.data(), copied.size());
  Require(loaded.value_or(1) > 0 || std::cmp_equal(size, total));
  close(ends[0]);
  close(ends[1]);
}

}  // namespace iqrm

#endif  // IQRM_TESTS_FUZZ_FUZZ_FILES_H_
