#include "client/formats/files/mapped_file.h"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstdio>
#include <cstring>
#include <tuple>

#include "client/formats/files/messages.h"
#include "client/formats/files/output_file.h"

namespace iqrm {
namespace {

constexpr size_t kWindowBytes = size_t{16} << 20;

// About the file that was last mapped.
char last_words[4200];

void FailOnLostPage(int /*signal*/) {
  RemoveTemporaries();
  std::ignore = write(STDERR_FILENO, last_words, std::strlen(last_words));
  _exit(1);
}

}  // namespace

std::unique_ptr<MappedFile> MappedFile::Map(int fd, size_t size,
                                            const std::string& name) {
  void* const start = mmap(nullptr, size, PROT_READ, MAP_SHARED, fd, 0);
  if (start == MAP_FAILED) return nullptr;
  madvise(start, size, MADV_SEQUENTIAL);
  std::snprintf(last_words, sizeof(last_words),
                "iqrm: %.4096s: shrank while it was being read, or its disk "
                "failed\n",
                Printable(name).c_str());
  std::signal(SIGBUS, FailOnLostPage);
  return std::make_unique<MappedFile>(
      std::span(static_cast<std::byte*>(start), size));
}

MappedFile::~MappedFile() {
  if (moving_.valid()) moving_.wait();
  munmap(&bytes_[window_], bytes_.size() - window_);
}

std::span<const std::byte> MappedFile::View(size_t at, size_t count) {
  const size_t window = at / kWindowBytes * kWindowBytes;
  if (window > window_ || !moving_.valid()) {
    const auto behind = bytes_.first(window).subspan(window_);
    const auto ahead =
        bytes_.subspan(std::min(window + kWindowBytes, bytes_.size()));
    window_ = window;
    // Where no thread could start, the work is done here.
    if (moving_.valid()) moving_.wait();
    moving_ =
        std::async(std::launch::async | std::launch::deferred, [behind, ahead] {
          munmap(behind.data(), behind.size());
          // Before Linux 5.14 this fails, and pages are mapped as they are
          // touched.
          madvise(ahead.data(), std::min(ahead.size(), kWindowBytes),
                  MADV_POPULATE_READ);
        });
  }
  return bytes_.subspan(at, count);
}

}  // namespace iqrm
