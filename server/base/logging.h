// One log on standard error, for the server and the libraries under it.

#ifndef IQRM_SERVER_BASE_LOGGING_H_
#define IQRM_SERVER_BASE_LOGGING_H_

#include <cstdint>
#include <string>
#include <string_view>

namespace iqrm {

// `level` is "debug", "info", "warn", "error" or "off". A thread of its own
// writes the lines, and drops the oldest when their reader falls far behind.
void StartLogging(const std::string& level);
uint64_t DroppedLogLines();
// Waits for the lines to be written, but not for long.
void FlushLog();

// Quotes a user's text, so that it cannot pass for a line of the log.
std::string Quoted(std::string_view text);

// Logs a warning that clients can cause at will: at most ten a second, and then
// how many were left out. Thread-safe.
void WarnSparingly(std::string_view message);

}  // namespace iqrm

#endif  // IQRM_SERVER_BASE_LOGGING_H_
