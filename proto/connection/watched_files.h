// Settings that come from files, and follow them while the program runs.

#ifndef IQRM_PROTO_CONNECTION_WATCHED_FILES_H_
#define IQRM_PROTO_CONNECTION_WATCHED_FILES_H_

#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <string>
#include <thread>
#include <vector>

#include "absl/status/statusor.h"

namespace iqrm {

// Undoes what editors do to a file of settings: a byte-order mark, CR or CRLF
// line ends, and UTF-16 of ASCII. Any other wide text comes back as it is.
std::string PlainText(std::string bytes);

// The plain text of each file, and an empty string for an empty path.
using FileTexts = absl::StatusOr<std::vector<std::string>>;

// Compares content, not times, so that it also sees a swapped symbolic link.
// Not thread-safe.
class WatchedFiles {
 public:
  explicit WatchedFiles(std::vector<std::string> paths)
      : paths_(std::move(paths)) {}

  const FileTexts& Read();
  // Returns the texts if they have changed, or else null. A change counts once
  // two polls in a row agree, so that a half-written file is passed over.
  const FileTexts* Poll();

 private:
  FileTexts ReadNow() const;

  const std::vector<std::string> paths_;
  FileTexts reported_, seen_;
};

// Calls a function on a thread of its own, again and again, while it lives.
class Ticker {
 public:
  explicit Ticker(
      std::function<void()> tick,
      std::chrono::milliseconds pause = std::chrono::milliseconds(250));
  ~Ticker();

 private:
  std::mutex mutex_;
  std::condition_variable wake_;
  bool stopping_ = false;
  std::thread thread_;
};

}  // namespace iqrm

#endif  // IQRM_PROTO_CONNECTION_WATCHED_FILES_H_
