// Rings, as PSRDADA keeps them. Only the psrdada_* files include that library.

#include <optional>
#include <utility>

#include "client/dada/psrdada_reader.h"
#include "client/dada/psrdada_writer.h"
#include "client/formats/files/messages.h"
#include "core/base/status_macros.h"

namespace iqrm {
namespace {

class PsrdadaRings final : public Rings {
 public:
  explicit PsrdadaRings(const std::atomic<bool>& stop)
      : stop_(stop), in_(stop) {}

  absl::Status Connect(const std::string& input, const std::string& output) {
    IQRM_RETURN_IF_ERROR(in_.Connect(input));
    if (output.empty()) return in_.Lock(/*role=*/0);
    IQRM_RETURN_IF_ERROR(out_.emplace(stop_).Connect(output));
    if (out_->data()->syncid == in_.data()->syncid) {
      return WrongCall(in_.name(), ": cannot be both input and output");
    }
    if (out_->headers()->sync->bufsz < in_.headers()->sync->bufsz) {
      return FileError(out_->name(), "has smaller headers than ", in_.name());
    }
    IQRM_RETURN_IF_ERROR(out_->Lock());
    return in_.Lock(/*role=*/1 + out_->data()->syncid % UINT16_MAX);
  }

  absl::StatusOr<Start> Begin() override {
    Passed passed;
    if (out_) {
      IQRM_ASSIGN_OR_RETURN(passed, out_->EndLatest());
    }
    IQRM_ASSIGN_OR_RETURN(Start start, in_.Begin());
    start.passed = std::move(passed);
    return start;
  }
  absl::Status BeginOutput(const std::string& header) override {
    return out_->Begin(header, in_.header_ends_transfer());
  }
  absl::StatusOr<Input> Read() override { return in_.Read(); }
  absl::Status Release() override { return in_.Release(); }
  absl::StatusOr<std::span<std::byte>> Claim() override {
    return out_->Claim();
  }
  absl::Status Publish(size_t bytes, bool is_last) override {
    return out_->Publish(bytes, is_last);
  }
  absl::Status End() override { return in_.End(); }

  size_t input_block_bytes() const override { return in_.data()->sync->bufsz; }
  double InputFill() const override { return in_.Fill(); }
  double OutputFill() const override { return out_ ? out_->Fill() : 0; }

 private:
  const std::atomic<bool>& stop_;
  PsrdadaReader in_;
  std::optional<PsrdadaWriter> out_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Rings>> Rings::Open(
    const std::string& input, const std::string& output,
    const std::atomic<bool>& stop) {
  auto rings = std::make_unique<PsrdadaRings>(stop);
  IQRM_RETURN_IF_ERROR(rings->Connect(input, output));
  return rings;
}

}  // namespace iqrm
