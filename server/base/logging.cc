#include "server/base/logging.h"

#include <poll.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <chrono>
#include <csignal>
#include <mutex>
#include <thread>

#include "absl/strings/escaping.h"
#include "server/base/library_logs.h"
#include "spdlog/async.h"
#include "spdlog/details/null_mutex.h"
#include "spdlog/sinks/base_sink.h"
#include "spdlog/spdlog.h"

namespace iqrm {
namespace {

constexpr size_t kMostWaitingLines = 512;

// Never freed, as that would wait for a thread that may be stuck in a write.
std::shared_ptr<spdlog::details::thread_pool>* log_writer = nullptr;
std::atomic<uint64_t> unwritten_lines = 0;

// Not through stdio, whose lock a stuck write would keep from exit().
class StandardError final
    : public spdlog::sinks::base_sink<spdlog::details::null_mutex> {
  void sink_it_(const spdlog::details::log_msg& message) override {
    spdlog::memory_buf_t line;
    formatter_->format(message, line);
    for (std::string_view rest(line.data(), line.size()); !rest.empty();) {
      pollfd room{STDERR_FILENO, POLLOUT};
      poll(&room, 1, -1);  // A parent may have made it one that never blocks.
      const ssize_t written = write(STDERR_FILENO, rest.data(), rest.size());
      if (written < 0 && errno != EAGAIN) {
        ++unwritten_lines;
        return;
      }
      rest.remove_prefix(std::max<ssize_t>(written, 0));
    }
  }
  void flush_() override {}
};

}  // namespace

void StartLogging(const std::string& level) {
  // The writer's thread inherits this, and so never takes a signal.
  sigset_t all, before;
  sigfillset(&all);
  pthread_sigmask(SIG_BLOCK, &all, &before);
  log_writer = new auto(
      std::make_shared<spdlog::details::thread_pool>(kMostWaitingLines, 1));
  pthread_sigmask(SIG_SETMASK, &before, nullptr);

  spdlog::set_default_logger(std::make_shared<spdlog::async_logger>(
      "iqrmd", std::make_shared<StandardError>(), *log_writer,
      spdlog::async_overflow_policy::overrun_oldest));
  spdlog::set_pattern("%Y-%m-%dT%H:%M:%S.%eZ %l %v",
                      spdlog::pattern_time_type::utc);
  spdlog::set_level(spdlog::level::from_str(level));
  CaptureLibraryLogs();
}

uint64_t DroppedLogLines() {
  return log_writer ? (*log_writer)->overrun_counter() + unwritten_lines : 0;
}

void FlushLog() {
  // When this has left the queue, the lines before it have been written.
  spdlog::default_logger()->flush();
  for (int i = 0; i < 1000 && (*log_writer)->queue_size() > 0; ++i) {
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
}

std::string Quoted(std::string_view text) {
  return '"' + absl::Utf8SafeCHexEscape({text.data(), text.size()}) + '"';
}

void WarnSparingly(std::string_view message) {
  constexpr int kPerSecond = 10;
  static std::mutex mutex;
  static std::chrono::steady_clock::time_point window_end;
  static int64_t count = 0;

  const auto now = std::chrono::steady_clock::now();
  const std::lock_guard lock(mutex);
  if (now >= window_end) {
    if (count > kPerSecond) {
      spdlog::warn("{} more warnings were left out", count - kPerSecond);
    }
    window_end = now + std::chrono::seconds(1);
    count = 0;
  }
  if (++count <= kPerSecond) spdlog::warn("{}", message);
}

}  // namespace iqrm
