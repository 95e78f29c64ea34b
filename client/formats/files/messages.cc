#include "client/formats/files/messages.h"

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <climits>
#include <cstdio>
#include <mutex>

#include "absl/strings/str_format.h"
#include "core/base/utf8.h"

namespace iqrm {
namespace {

std::atomic<bool> drops_lines = false;
std::atomic<uint64_t> dropped_lines = 0;

}  // namespace

std::string Printable(std::string_view text) {
  std::string out;
  size_t valid = 0;
  for (size_t i = 0; i < text.size(); ++i) {
    if (i >= valid) valid = i + ValidUtf8Prefix(text.substr(i));
    const uint8_t byte = text[i];
    if (i >= valid || byte < ' ' || byte == 0x7F) {
      absl::StrAppendFormat(&out, "\\x%02x", byte);
    } else {
      out += text[i];
    }
  }
  return out;
}

std::string Excerpt(std::string_view text) {
  constexpr size_t kLongest = 40;
  return '"' + Printable(text.substr(0, kLongest)) +
         (text.size() > kLongest ? "...\"" : "\"");
}

void Tell(std::string_view message) {
  // On a terminal, the progress line may be in the way.
  std::string line = absl::StrCat(isatty(STDERR_FILENO) ? "\r\033[K" : "",
                                  "iqrm: ", Printable(message));
  // One at a time, as there may be room for only one, of only this size.
  static std::mutex mutex;
  const std::lock_guard lock(mutex);
  if (drops_lines) line.resize(std::min<size_t>(line.size(), PIPE_BUF - 1));
  pollfd room{STDERR_FILENO, POLLOUT};
  if ((drops_lines && poll(&room, 1, 0) != 1) ||
      std::fputs((line + '\n').c_str(), stderr) == EOF) {
    ++dropped_lines;
  }
}

void DropLinesThatWouldWait() {
  drops_lines = true;
  // A terminal says that it has room when a byte would fit. It is opened anew,
  // because the shell shares its flags.
  const char* const terminal = ttyname(STDERR_FILENO);
  const int own =
      terminal ? open(terminal, O_WRONLY | O_NONBLOCK | O_NOCTTY) : -1;
  if (own < 0) return;
  dup2(own, STDERR_FILENO);
  close(own);
}

uint64_t DroppedLines() { return dropped_lines; }

}  // namespace iqrm
