#include "client/formats/files/spool.h"

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <utility>

#include "core/base/status_macros.h"

namespace iqrm {
namespace {

// Null if it cannot be used.
std::FILE* SpoolFileAt(uint64_t offset) {
  static std::FILE* const file = std::tmpfile();
  return file && fseeko(file, offset, SEEK_SET) == 0 ? file : nullptr;
}

absl::Status SpoolFailure() {
  return FileError("a temporary file",
                   "cannot be used: ", std::strerror(errno));
}

}  // namespace

absl::Status Spool::Write(std::span<const std::byte> bytes) {
  if (bytes.empty()) return absl::OkStatus();
  static uint64_t end = 0;
  const Stretch last = stretches_.empty() ? Stretch() : stretches_.back();
  if (last.used + bytes.size() > last.size) {
    const uint64_t size = std::max<uint64_t>(2 * last.size, bytes.size());
    stretches_.push_back({std::exchange(end, end + size), 0, size});
  }
  Stretch& stretch = stretches_.back();
  std::FILE* const file = SpoolFileAt(stretch.start + stretch.used);
  stretch.used += bytes.size();
  return file && std::fwrite(bytes.data(), bytes.size(), 1, file) == 1
             ? absl::OkStatus()
             : SpoolFailure();
}

absl::Status Spool::CopyTo(OutputFile& output) {
  Buffer buffer;
  for (const auto& [start, used, size] : stretches_) {
    for (uint64_t done = 0; done < used; done += buffer.size()) {
      buffer.resize(std::min<uint64_t>(used - done, 1 << 16));
      std::FILE* const file = SpoolFileAt(start + done);
      if (!file || std::fread(buffer.data(), buffer.size(), 1, file) != 1) {
        return SpoolFailure();
      }
      IQRM_RETURN_IF_ERROR(output.Write(buffer));
    }
  }
  return absl::OkStatus();
}

}  // namespace iqrm
