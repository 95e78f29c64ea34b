// An output that appears whole or not at all.

#ifndef IQRM_CLIENT_FORMATS_FILES_OUTPUT_FILE_H_
#define IQRM_CLIENT_FORMATS_FILES_OUTPUT_FILE_H_

#include <cstddef>
#include <future>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <utility>

#include "absl/status/statusor.h"
#include "client/formats/files/input_file.h"

namespace iqrm {

// A regular file is written under a temporary name, which Commit renames. An
// error or a signal before then removes it. Devices, named pipes and "-", which
// is standard output, are written in place. Not thread-safe.
class OutputFile {
 public:
  // It replaces whatever is there, so use CreateOutput instead.
  static absl::StatusOr<std::unique_ptr<OutputFile>> Open(
      const std::string& path);

  explicit OutputFile(std::string name) : name_(std::move(name)) {}
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  bool is_regular() const { return !destination_.empty(); }
  // Also under another name, such as /dev/stdout.
  bool IsStandardOutput() const;
  // Refuses to send binary data to a terminal.
  absl::Status ExpectBinary() const;

  absl::Status Write(std::span<const std::byte> bytes);
  absl::Status Write(std::string_view text) {
    return Write(std::as_bytes(std::span(text)));
  }
  // Writes the first `count` bytes of `buffer` on another thread, and leaves an
  // older buffer in its place. A later call reports a failure.
  absl::Status WriteBehind(Buffer& buffer, size_t count);
  absl::Status Commit();

 private:
  absl::Status OpenTemporary(const std::string& path, const struct stat* old);
  absl::Status WriteNow(std::span<const std::byte> bytes) const;
  absl::Status CatchUp();
  absl::Status Failure() const;

  const std::string name_;
  int fd_ = -1;  // Of many temporary files, most are opened for each write.
  std::string temporary_, destination_;  // Empty when written in place.
  Buffer behind_;
  std::future<absl::Status> writing_behind_;
};

// Removes every output that is not committed. Safe in a signal handler.
void RemoveTemporaries();

// The same for every path to a file, which need not exist.
std::string FileIdentity(const std::string& path);

// Whether two paths name one file.
bool IsSamePath(const std::string& a, const std::string& b);

}  // namespace iqrm

#endif  // IQRM_CLIENT_FORMATS_FILES_OUTPUT_FILE_H_
