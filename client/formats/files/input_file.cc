#include "client/formats/files/input_file.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <mutex>
#include <utility>

#include "core/base/crew.h"
#include "core/base/status_macros.h"

namespace iqrm {
namespace {

constexpr size_t kGrowth = size_t{1} << 20;

}  // namespace

absl::StatusOr<std::unique_ptr<InputFile>> InputFile::Open(
    const std::string& path) {
  const bool standard = path == "-";
  const std::string name = standard ? kStandardInput : path;
  const int fd =
      standard ? dup(STDIN_FILENO) : open(path.c_str(), O_RDONLY | O_CLOEXEC);
  struct stat status = {};
  if (fd < 0 || fstat(fd, &status) != 0) {
    return FileError(name, "cannot be opened: ", std::strerror(errno));
  }
  return std::make_unique<InputFile>(fd, name, status);
}

InputFile::InputFile(int fd, std::string name, const struct stat& status)
    : fd_(fd),
      name_(std::move(name)),
      status_(status),
      position_(std::max<off_t>(lseek(fd, 0, SEEK_CUR), 0)) {}

InputFile::InputFile(std::string name, std::string bytes)
    : fd_(-1),
      name_(std::move(name)),
      status_(),
      position_(bytes.size()),
      ahead_(std::move(bytes)),
      ended_(true) {}

InputFile::~InputFile() {
  if (fd_ >= 0) close(fd_);
}

std::optional<uint64_t> InputFile::remaining() const {
  if (!S_ISREG(status_.st_mode)) return std::nullopt;
  const uint64_t size = status_.st_size;
  return size - std::min(size, NextToRead());
}

bool InputFile::IsSameFile(const struct stat& other) const {
  return S_ISREG(other.st_mode) && other.st_dev == status_.st_dev &&
         other.st_ino == status_.st_ino;
}

absl::StatusOr<size_t> InputFile::ReadAt(uint64_t at,
                                         std::span<std::byte> out) const {
  const bool is_regular = S_ISREG(status_.st_mode);
  size_t done = 0;
  while (done < out.size()) {
    const size_t left = out.size() - done;
    const ssize_t got = is_regular ? pread(fd_, &out[done], left, at + done)
                                   : read(fd_, &out[done], left);
    if (got < 0 && errno != EINTR) {
      return Error("cannot be read: ", std::strerror(errno));
    }
    struct stat now = {};
    if (got == 0 && is_regular && fstat(fd_, &now) == 0 &&
        std::min<int64_t>(at + done, now.st_size) < status_.st_size) {
      return Error("shrank while it was being read");
    }
    if (got == 0) break;
    done += std::max<ssize_t>(got, 0);
  }
  return done;
}

absl::StatusOr<size_t> InputFile::ReadOn(std::span<std::byte> out) {
  // From the page cache, the time goes on copying. A pipe, or a file's end,
  // must be read in order. Before that end, a short read is an error.
  const uint64_t size = S_ISREG(status_.st_mode) ? status_.st_size : 0;
  const size_t shared =
      std::min<uint64_t>(out.size(), size - std::min(size, position_));
  absl::Status status;
  std::mutex mutex;
  ForStretches(shared, 1, [&](Range part) {
    const absl::StatusOr<size_t> got =
        ReadAt(position_ + part.begin, out.subspan(part.begin, part.size()));
    const std::lock_guard lock(mutex);
    status.Update(got.status());
  });
  IQRM_RETURN_IF_ERROR(status);
  IQRM_ASSIGN_OR_RETURN(size_t got,
                        ReadAt(position_ + shared, out.subspan(shared)));
  got += shared;
  position_ += got;
  ended_ = got < out.size();
  return got;
}

std::span<const std::byte> InputFile::View(size_t count) {
  if (count == 0 || remaining().value_or(0) < count) return {};
  if (!mapped_) mapped_ = MappedFile::Map(fd_, status_.st_size, name_);
  if (!*mapped_) return {};
  position_ = NextToRead() + count;
  consumed_ = ahead_.size();
  ended_ = false;
  return (*mapped_)->View(position_ - count, count);
}

absl::StatusOr<std::string_view> InputFile::Peek(size_t count) {
  if (ahead_.size() - consumed_ < count) {
    ahead_.erase(0, std::exchange(consumed_, 0));
  }
  while (ahead_.size() - consumed_ < count && !ended_) {
    const size_t have = ahead_.size();
    ahead_.resize(std::min(count, have + kGrowth));
    IQRM_ASSIGN_OR_RETURN(
        const size_t got,
        ReadOn(std::as_writable_bytes(std::span(ahead_)).subspan(have)));
    ahead_.resize(have + got);
  }
  return std::string_view(ahead_).substr(consumed_, count);
}

absl::StatusOr<size_t> InputFile::PeekAt(uint64_t skip,
                                         std::span<std::byte> out) {
  if (remaining()) return ReadAt(NextToRead() + skip, out);
  IQRM_ASSIGN_OR_RETURN(const std::string_view all, Peek(skip + out.size()));
  return all.copy(reinterpret_cast<char*>(out.data()), out.size(),
                  std::min<uint64_t>(skip, all.size()));
}

absl::StatusOr<size_t> InputFile::Read(size_t count, Buffer& buffer,
                                       size_t offset) {
  size_t done = std::min(count, ahead_.size() - consumed_);
  // Growing in steps would briefly hold the buffer twice.
  buffer.reserve(offset + std::min<uint64_t>(count, remaining().value_or(0)) +
                 kGrowth);
  if (buffer.size() < offset + done) buffer.resize(offset + done);
  if (done > 0) std::memcpy(&buffer[offset], &ahead_[consumed_], done);
  consumed_ += done;
  while (done < count && !ended_) {
    const size_t at = offset + done;
    if (buffer.size() == at) {
      buffer.resize(at + std::min(count - done, kGrowth));
    }
    IQRM_ASSIGN_OR_RETURN(const size_t got,
                          ReadOn(std::span(buffer).subspan(
                              at, std::min(count - done, buffer.size() - at))));
    done += got;
  }
  return done;
}

}  // namespace iqrm
