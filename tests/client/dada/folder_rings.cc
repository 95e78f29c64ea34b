// Rings made of files, with the habits of PSRDADA's. A key is a folder, whose
// file "shape" gives the size and number of its blocks. Its entries 0, 1, 2 and
// so on begin with a letter: H for a header, B for a block, and E for the last
// block of an observation. The file "read" has the reader's place. Each step is
// one rename, and so survives a kill. support/rings.py is the other end.

#include <algorithm>
#include <chrono>
#include <filesystem>
#include <fstream>
#include <thread>
#include <vector>

#include "client/dada/rings.h"
#include "core/base/status_macros.h"

namespace iqrm {
namespace {

namespace fs = std::filesystem;
using namespace std::chrono_literals;

struct Folder {
  explicit Folder(const std::string& key) : path(key) {
    if (!key.empty()) std::ifstream(path / "shape") >> block_bytes >> blocks;
  }

  fs::path Entry(size_t number) const { return path / std::to_string(number); }
  char Kind(size_t number) const { return std::ifstream(Entry(number)).get(); }
  std::string Body(size_t number) const {
    std::string body(fs::file_size(Entry(number)) - 1, 0);
    std::ifstream(Entry(number)).ignore().read(body.data(), std::ssize(body));
    return body;
  }
  size_t HeaderBefore(size_t number) const {
    while (Kind(--number) != 'H') {
    }
    return number;
  }
  size_t Place() const {
    size_t number = 0;
    std::ifstream(path / "read") >> number;
    return number;
  }
  size_t End() const {
    size_t number = Place();
    while (fs::exists(Entry(number))) ++number;
    return number;
  }
  double Fill() const {
    return 1. * (End() - std::min(Place(), End())) / blocks;
  }

  void Write(const fs::path& name, const std::string& bytes) const {
    std::ofstream(path / "filter.partial") << bytes;
    fs::rename(path / "filter.partial", name);
  }
  void MoveTo(size_t number) const {
    Write(path / "read", std::to_string(number));
  }

  const fs::path path;
  size_t block_bytes = 0, blocks = 0;
};

class FolderRings final : public Rings {
 public:
  FolderRings(const std::string& input, const std::string& output,
              const std::atomic<bool>& stop)
      : in_(input),
        out_(output),
        stop_(stop),
        next_(in_.Place()),
        claimed_(out_.block_bytes, 0) {}

  absl::StatusOr<Start> Begin() override {
    Start start;
    if (!out_.path.empty() && out_.End() > 0) {
      if (out_.Kind(out_.End() - 1) != 'E') {
        IQRM_RETURN_IF_ERROR(Claim().status());
        IQRM_RETURN_IF_ERROR(Publish(0, /*is_last=*/true));
      }
      const size_t last = out_.End() - 1, header = out_.HeaderBefore(last);
      start.passed = {
          out_.Body(header),
          (last - header - 1) * out_.block_bytes + out_.Body(last).size()};
    }
    if (next_ > 0 && in_.Kind(next_ - 1) != 'E') {
      const size_t header = in_.HeaderBefore(next_);
      start.header = in_.Body(header);
      start.position = (next_ - header - 1) * in_.block_bytes;
    } else {
      IQRM_RETURN_IF_ERROR(Await());
      start.header = in_.Body(next_++);
    }
    return start;
  }

  absl::Status BeginOutput(const std::string& header) override {
    out_.Write(out_.Entry(out_.End()), 'H' + header);
    return absl::OkStatus();
  }

  absl::StatusOr<Input> Read() override {
    IQRM_RETURN_IF_ERROR(Await());
    in_.MoveTo(next_);  // Past the header, once the first block is seen.
    read_ = in_.Body(next_);
    return Input{std::as_bytes(std::span(read_)), in_.Kind(next_) == 'E'};
  }

  absl::Status Release() override {
    // Whoever still looks at the block now sees other bytes.
    read_.assign(read_.size(), 'x');
    in_.MoveTo(++next_);
    return absl::OkStatus();
  }

  absl::StatusOr<std::span<std::byte>> Claim() override {
    for (auto grace = 2000ms; out_.Fill() >= 1; grace -= stop_ ? 2ms : 0ms) {
      if (grace <= 0ms) return absl::CancelledError();
      std::this_thread::sleep_for(2ms);
    }
    return std::as_writable_bytes(std::span(claimed_));
  }

  absl::Status Publish(size_t bytes, bool is_last) override {
    out_.Write(out_.Entry(out_.End()),
               (is_last ? 'E' : 'B') + claimed_.substr(0, bytes));
    claimed_.assign(claimed_.size(), 'y');
    return absl::OkStatus();
  }

  absl::Status End() override { return Release(); }

  size_t input_block_bytes() const override { return in_.block_bytes; }
  double InputFill() const override { return in_.Fill(); }
  double OutputFill() const override { return out_.Fill(); }

 private:
  absl::Status Await() const {
    while (!stop_ && !fs::exists(in_.Entry(next_))) {
      std::this_thread::sleep_for(2ms);
    }
    return stop_ ? absl::CancelledError() : absl::OkStatus();
  }

  const Folder in_, out_;
  const std::atomic<bool>& stop_;
  size_t next_;  // The input's entry.
  std::string read_, claimed_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Rings>> Rings::Open(
    const std::string& input, const std::string& output,
    const std::atomic<bool>& stop) {
  return std::make_unique<FolderRings>(input, output, stop);
}

}  // namespace iqrm
