#include "client/formats/files/output_file.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <filesystem>
#include <random>
#include <utility>

#include "core/base/status_macros.h"

namespace iqrm {
namespace {

// Larger writes make Linux look for huge pages, which is slower and erratic.
constexpr size_t kWriteBytes = 64 << 10;

// The temporary files that exist, in a form that a signal handler can read.
std::atomic<const char*> temporaries[1 << 15];
// Each of thousands of beams can have files, and few may be open at once.
constexpr int kHighestKeptDescriptor = 64;

void RemoveTemporariesAndDie(int signal) {
  RemoveTemporaries();
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

void SwapTemporary(const char* from, const char* to) {
  for (std::atomic<const char*>& slot : temporaries) {
    const char* expected = from;
    if (slot == from && slot.compare_exchange_strong(expected, to)) return;
  }
}

void HandleSignals() {
  for (const int signal :
       {SIGHUP, SIGINT, SIGQUIT, SIGABRT, SIGPIPE, SIGALRM, SIGTERM, SIGUSR1,
        SIGUSR2, SIGXCPU, SIGVTALRM, SIGPWR}) {
    // Under nohup, a signal that was ignored stays so.
    if (std::signal(signal, RemoveTemporariesAndDie) == SIG_IGN) {
      std::signal(signal, SIG_IGN);
    }
  }
  std::signal(SIGXFSZ, SIG_IGN);  // The write then fails, with a message.
}

}  // namespace

void RemoveTemporaries() {
  for (const std::atomic<const char*>& path : temporaries) {
    if (const char* name = path.load()) unlink(name);
  }
}

absl::StatusOr<std::unique_ptr<OutputFile>> OutputFile::Open(
    const std::string& path) {
  if (path.empty()) return WrongCall("the output's name is empty");
  const bool standard = path == "-";
  auto file = std::make_unique<OutputFile>(standard ? "standard output" : path);
  struct stat old = {};
  const bool exists = !standard && stat(path.c_str(), &old) == 0;
  if (standard) {
    file->fd_ = dup(STDOUT_FILENO);
  } else if (exists && !S_ISREG(old.st_mode)) {
    file->fd_ = open(path.c_str(), O_WRONLY | O_CLOEXEC);
  } else {
    IQRM_RETURN_IF_ERROR(file->OpenTemporary(path, exists ? &old : nullptr));
    return file;
  }
  if (file->fd_ < 0) return file->Failure();
  return file;
}

absl::Status OutputFile::OpenTemporary(const std::string& path,
                                       const struct stat* old) {
  namespace fs = std::filesystem;
  // A rename would replace a symbolic link instead of what it points to.
  std::error_code error;
  const fs::path destination =
      old ? fs::canonical(path, error) : fs::path(path);
  destination_ = error ? path : destination.string();
  temporary_ = fs::path(destination_)
                   .replace_filename(absl::StrCat(
                       ".iqrm-", absl::Hex(std::random_device()()), ".part"));
  HandleSignals();
  SwapTemporary(nullptr, temporary_.c_str());
  fd_ = open(temporary_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  if (fd_ < 0) return Failure();
  if (old) fchmod(fd_, (old->st_mode & 0777) | S_IWUSR);
  if (fd_ > kHighestKeptDescriptor) close(std::exchange(fd_, -1));
  return absl::OkStatus();
}

OutputFile::~OutputFile() {
  CatchUp().IgnoreError();
  if (fd_ >= 0) close(fd_);
  if (temporary_.empty()) return;
  unlink(temporary_.c_str());
  SwapTemporary(temporary_.c_str(), nullptr);
}

absl::Status OutputFile::Failure() const {
  return FileError(name_, "cannot be written: ", std::strerror(errno));
}

bool OutputFile::IsStandardOutput() const {
  struct stat own = {}, standard = {};
  return fstat(fd_, &own) == 0 && fstat(STDOUT_FILENO, &standard) == 0 &&
         own.st_dev == standard.st_dev && own.st_ino == standard.st_ino;
}

absl::Status OutputFile::ExpectBinary() const {
  return isatty(fd_) ? WrongCall(name_, ": is a terminal; name a file with -o")
                     : absl::OkStatus();
}

absl::Status OutputFile::CatchUp() {
  return writing_behind_.valid() ? writing_behind_.get() : absl::OkStatus();
}

absl::Status OutputFile::Write(std::span<const std::byte> bytes) {
  IQRM_RETURN_IF_ERROR(CatchUp());
  return WriteNow(bytes);
}

absl::Status OutputFile::WriteBehind(Buffer& buffer, size_t count) {
  IQRM_RETURN_IF_ERROR(CatchUp());
  behind_.swap(buffer);
  // Where no thread can start, CatchUp does the writing.
  writing_behind_ =
      std::async(std::launch::async | std::launch::deferred,
                 &OutputFile::WriteNow, this, std::span(behind_).first(count));
  return absl::OkStatus();
}

absl::Status OutputFile::WriteNow(std::span<const std::byte> bytes) const {
  const int fd =
      fd_ >= 0 ? fd_
               : open(temporary_.c_str(), O_WRONLY | O_APPEND | O_CLOEXEC);
  absl::Status status = fd < 0 ? Failure() : absl::OkStatus();
  while (status.ok() && !bytes.empty()) {
    const ssize_t written =
        write(fd, bytes.data(), std::min(bytes.size(), kWriteBytes));
    if (written < 0 && errno != EINTR) status = Failure();
    if (written > 0) bytes = bytes.subspan(written);
  }
  if (fd != fd_ && close(fd) != 0) status.Update(Failure());
  return status;
}

absl::Status OutputFile::Commit() {
  IQRM_RETURN_IF_ERROR(CatchUp());
  // Network file systems report a full disk as late as this.
  if (fd_ >= 0 && close(std::exchange(fd_, -1)) != 0) return Failure();
  if (temporary_.empty()) return absl::OkStatus();
  if (rename(temporary_.c_str(), destination_.c_str()) != 0) return Failure();
  SwapTemporary(temporary_.c_str(), nullptr);
  temporary_.clear();
  return absl::OkStatus();
}

std::string FileIdentity(const std::string& path) {
  namespace fs = std::filesystem;
  struct stat status = {};
  if (path == "-") return path;
  if (stat(path.c_str(), &status) == 0) {
    return absl::StrCat(status.st_dev, ":", status.st_ino);
  }
  std::error_code error;
  const fs::path full = fs::weakly_canonical(fs::absolute(path, error), error);
  return error ? path : full.string();
}

bool IsSamePath(const std::string& a, const std::string& b) {
  return !a.empty() && !b.empty() && FileIdentity(a) == FileIdentity(b);
}

}  // namespace iqrm
