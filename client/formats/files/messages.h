// What the tool says to its user, apart from results.

#ifndef IQRM_CLIENT_FORMATS_FILES_MESSAGES_H_
#define IQRM_CLIENT_FORMATS_FILES_MESSAGES_H_

#include <cstdint>
#include <string>
#include <string_view>

#include "absl/status/status.h"
#include "absl/strings/str_cat.h"

namespace iqrm {

// Escapes control characters and bytes that are not UTF-8, so that text from a
// file cannot drive the terminal or start a line of its own.
std::string Printable(std::string_view text);

// Printable, in quotes, and cut short when it is long.
std::string Excerpt(std::string_view text);

// Writes a line to standard error.
void Tell(std::string_view message);

// For a program that must go on when the reader of its log stalls.
void DropLinesThatWouldWait();
uint64_t DroppedLines();

template <typename... Parts>
void Warn(const Parts&... parts) {
  Tell(absl::StrCat("warning: ", parts...));
}

// A mistake on the command line: exit status 2.
template <typename... Parts>
absl::Status WrongCall(const Parts&... parts) {
  return absl::InvalidArgumentError(absl::StrCat(parts...));
}

// A fault in the file `name`: exit status 1.
template <typename... Parts>
absl::Status FileError(const std::string& name, const Parts&... parts) {
  return absl::FailedPreconditionError(absl::StrCat(name, ": ", parts...));
}

// Tells of any failure, and gives the status that a program ends with.
inline int ExitStatus(const absl::Status& status) {
  if (status.ok()) return 0;
  Tell(std::string(status.message()));
  return absl::IsInvalidArgument(status) ? 2 : 1;
}

}  // namespace iqrm

#endif  // IQRM_CLIENT_FORMATS_FILES_MESSAGES_H_
