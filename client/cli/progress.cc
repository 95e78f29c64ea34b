#include "client/cli/progress.h"

#include <unistd.h>

#include <cstdio>

#include "absl/strings/str_format.h"

namespace iqrm {

Progress::Progress(std::optional<uint64_t> total_samples)
    : total_(total_samples), is_terminal_(isatty(STDERR_FILENO)) {}

Progress::~Progress() {
  if (shown_ != start_) std::fputs("\r\033[K", stderr);
}

void Progress::Update(uint64_t samples) {
  if (!is_terminal_ || samples == 0 ||
      Clock::now() - shown_ < std::chrono::milliseconds(250)) {
    return;
  }
  shown_ = Clock::now();
  absl::FPrintF(stderr, "\r\033[K%d samples", samples);
  if (total_ >= samples) {
    const double done = static_cast<double>(samples) / *total_;
    const std::chrono::duration<double> spent = shown_ - start_;
    absl::FPrintF(stderr, ", %.0f%%, %.0f s left", 100 * done,
                  spent.count() * (1 - done) / done);
  }
}

}  // namespace iqrm
