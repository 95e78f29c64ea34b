#include "client/formats/observations/npy_samples.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "client/formats/tables/npy.h"
#include "core/base/status_macros.h"

namespace iqrm {
namespace {

class NpyObservation final : public Observation {
 public:
  // Each row of `array` is a spectrum.
  NpyObservation(InputFile& input, const NpyArray& array) : array_(array) {
    info_ = {.format = kNpyFormat,
             .channels = static_cast<uint32_t>(array.columns),
             .bits = static_cast<int>(8 * array.type.size),
             .samples = array.rows};
    files_.emplace(
        input, std::vector<FileSet::Part>{{input.name(), array.header_bytes}},
        kNpyStart);
  }

  absl::StatusOr<size_t> Load(size_t samples) override {
    first_ += loaded_;
    loaded_ = std::min<uint64_t>(samples, array_.rows - first_);
    if (!IsHeldWhole() || loaded_ == 0) {
      IQRM_RETURN_IF_ERROR(
          files_->WriteAndReuse(stored_, std::exchange(stored_bytes_, 0)));
    }
    if (loaded_ == 0) {
      // Columns that are not copied have only been peeked at.
      if (!array_.by_column || IsHeldWhole()) {
        IQRM_RETURN_IF_ERROR(files_->Finish());
      }
      return 0;
    }
    if (stored_bytes_ == 0) {
      NpyArray as_read = array_;
      as_read.by_column &= !IsHeldWhole();
      const size_t rows = IsHeldWhole() ? array_.rows : loaded_;
      IQRM_RETURN_IF_ERROR(as_read.ReadRows(*files_, first_, rows, stored_));
      stored_bytes_ = rows * array_.columns * array_.type.size;
    }
    values_.resize(IsPlain() ? 0 : loaded_ * array_.columns);
    for (size_t i = 0; i < values_.size(); ++i) {
      values_[i] = array_.Load(Element(i));
    }
    return loaded_;
  }

  Block Intensity() override { return Loaded(); }

  absl::Status Clean(Beam& beam) override {
    if (!array_.type.store) {
      return files_->file().Error("cannot be cleaned; save it as float32");
    }
    IQRM_RETURN_IF_ERROR(beam.Clean(Loaded()));
    double error = 0;  // Handed on, or rounding would undo a filter's work.
    for (size_t i = 0; i < values_.size(); ++i) {
      // A float would cut the precision of what is kept.
      if (values_[i] == array_.Load(Element(i))) continue;
      const bool filtered =
          beam.removed() > 0 && !beam.result().mask[i % info_.channels];
      const double wanted = values_[i] + (filtered ? error : 0);
      array_.Store(wanted, Element(i));
      if (filtered) {
        error = std::clamp(wanted - array_.Load(Element(i)), -.5, .5);
      }
    }
    return absl::OkStatus();
  }

 private:
  // With its version's first byte, to be rare in samples.
  static constexpr std::string_view kNpyStart{"\x93NUMPY\1\0", 8};

  // A copy is written in order, so it needs all of each channel at once.
  bool IsHeldWhole() const { return array_.by_column && files_->is_copying(); }

  // Whether the stored bytes are a Block as they stand.
  bool IsPlain() const {
    return array_.type.in_core && !array_.is_big_endian && !IsHeldWhole();
  }

  // `index` counts through the loaded spectra.
  std::byte* Element(size_t index) {
    if (IsHeldWhole()) {
      index = index % array_.columns * array_.rows + first_ +
              index / array_.columns;
    }
    return &stored_[index * array_.type.size];
  }

  MutableBlock Loaded() {
    if (IsPlain()) {
      return {info_.channels, array_.type.in_core.value_or(SampleType()),
              Layout::kTimeMajor, std::span(stored_).first(stored_bytes_)};
    }
    return {info_.channels, SampleType::kFloat32, Layout::kTimeMajor,
            std::as_writable_bytes(std::span(values_))};
  }

  const NpyArray array_;
  Buffer stored_;
  size_t stored_bytes_ = 0;
  std::vector<float> values_;  // Unless the stored bytes will do.
  uint64_t first_ = 0;
  size_t loaded_ = 0;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Observation>> OpenNpySamples(
    InputFile& input, const ReadOptions& options) {
  IQRM_ASSIGN_OR_RETURN(NpyArray array, PeekNpy(input));
  if (array.rows == 1) {
    return input.Error("has one axis; samples need time and frequency");
  }
  if (options.sample_axes == "FT") {
    std::swap(array.rows, array.columns);
    array.by_column = !array.by_column;
  }
  IQRM_RETURN_IF_ERROR(CheckChannels(input, array.columns));
  return std::make_unique<NpyObservation>(input, array);
}

}  // namespace iqrm
