#include "proto/connection/watched_files.h"

#include <cerrno>
#include <cstdio>
#include <memory>
#include <system_error>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"
#include "core/base/status_macros.h"

namespace iqrm {
namespace {

constexpr size_t kMaxBytes = size_t{1} << 20;

absl::StatusOr<std::string> ReadFile(const std::string& path) {
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(
      std::fopen(path.c_str(), "rbe"), std::fclose);
  std::string text;
  char buffer[4096];
  while (file && text.size() <= kMaxBytes) {
    const size_t got = std::fread(buffer, 1, sizeof(buffer), file.get());
    if (got == 0) break;
    text.append(buffer, got);
  }
  if (!file || std::ferror(file.get())) {
    return absl::FailedPreconditionError(absl::StrCat(
        path, ": cannot be read: ", std::generic_category().message(errno)));
  }
  if (text.size() > kMaxBytes) {
    return absl::FailedPreconditionError(path + ": is over 1 MiB");
  }
  return PlainText(std::move(text));
}

}  // namespace

std::string PlainText(std::string bytes) {
  const bool big_endian = bytes.starts_with("\xFE\xFF");
  if (big_endian || bytes.starts_with("\xFF\xFE")) {
    std::string ascii;
    for (size_t at = 2; at + 1 < bytes.size(); at += 2) {
      const unsigned char low = bytes[at + big_endian];
      if (bytes[at + !big_endian] != 0 || low == 0 || low > 127) return bytes;
      ascii += static_cast<char>(low);
    }
    bytes = std::move(ascii);
  }
  if (bytes.find('\0') != std::string::npos) return bytes;
  return absl::StrReplaceAll(absl::StripPrefix(bytes, "\ufeff"),
                             {{"\r\n", "\n"}, {"\r", "\n"}});
}

FileTexts WatchedFiles::ReadNow() const {
  std::vector<std::string> texts(paths_.size());
  for (size_t i = 0; i < texts.size(); ++i) {
    if (paths_[i].empty()) continue;
    IQRM_ASSIGN_OR_RETURN(texts[i], ReadFile(paths_[i]));
  }
  return texts;
}

const FileTexts& WatchedFiles::Read() { return reported_ = seen_ = ReadNow(); }

const FileTexts* WatchedFiles::Poll() {
  const FileTexts before = std::exchange(seen_, ReadNow());
  if (seen_ != before || seen_ == reported_) return nullptr;
  return &(reported_ = seen_);
}

Ticker::Ticker(std::function<void()> tick, std::chrono::milliseconds pause)
    : thread_([this, pause, tick = std::move(tick)] {
        std::unique_lock lock(mutex_);
        while (!wake_.wait_for(lock, pause, [this] { return stopping_; })) {
          tick();
        }
      }) {}

Ticker::~Ticker() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  wake_.notify_one();
  thread_.join();
}

}  // namespace iqrm
