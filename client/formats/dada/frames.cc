#include "client/formats/dada/frames.h"

#include <algorithm>
#include <cstring>
#include <utility>

#include "client/formats/files/messages.h"
#include "client/formats/observations/sample_checks.h"
#include "core/base/status_macros.h"

namespace iqrm {

absl::StatusOr<size_t> Frames::Load(size_t samples) {
  if (!std::exchange(started_, true) && shape_.leading_bytes > 0) {
    IQRM_ASSIGN_OR_RETURN(const std::span<std::byte> leading,
                          stream_.Take(shape_.leading_bytes, newer_));
    stray_bytes_ += leading.size();
    IQRM_RETURN_IF_ERROR(stream_.PassOn(leading));
  }
  IQRM_RETURN_IF_ERROR(PassOnFinished());
  const size_t held =
      frames_.empty() ? 0 : frames_[0].samples - frames_[0].first;
  if (held < samples && !ended_) {
    IQRM_RETURN_IF_ERROR(TakeFrames(samples - held));
  }

  loaded_ = 0;
  for (Frame& frame : frames_) {
    frame.count = std::min(frame.samples - frame.first, samples - loaded_);
    loaded_ += frame.count;
  }
  for (Copy& copy : copies_) copy.is_current = false;
  if (loaded_ == 0) {
    stray_bytes_ += tail_.size();
    IQRM_RETURN_IF_ERROR(stream_.PassOn(std::exchange(tail_, {})));
  }
  return loaded_;
}

absl::Status Frames::PassOnFinished() {
  for (Frame& frame : frames_) {
    frame.first += std::exchange(frame.count, 0);
    if (frame.first == frame.samples) {
      IQRM_RETURN_IF_ERROR(stream_.PassOn(frame.data));
    }
  }
  std::erase_if(frames_, [](const Frame& f) { return f.first == f.samples; });
  return absl::OkStatus();
}

absl::Status Frames::TakeFrames(size_t samples) {
  const size_t size = shape_.bytes();
  const size_t wanted = (samples + shape_.samples - 1) / shape_.samples * size;
  if (!frames_.empty()) newer_.swap(older_);
  IQRM_ASSIGN_OR_RETURN(const std::span<std::byte> data,
                        stream_.Take(wanted, newer_));
  ended_ = data.size() < wanted;
  const size_t whole = data.size() / size;
  tail_ = data.subspan(whole * size);
  // Spectra that follow one another are as good as one long frame.
  const size_t joined = shape_.is_spectra() ? whole : 1;
  for (size_t i = 0; i < whole; i += joined) {
    frames_.push_back(
        {data.subspan(i * size, joined * size), joined * shape_.samples});
    if (!is_checked_) is_checked_ = Check(frames_.back());
  }
  return absl::OkStatus();
}

bool Frames::Check(const Frame& frame) const {
  const size_t size = shape_.value_bytes(),
               row = shape_.products * shape_.row_bytes;
  const size_t values =
      shape_.is_time_major() ? shape_.channels : shape_.samples;
  const bool is_signed = shape_.sample_type == SampleType::kInt8 ||
                         shape_.sample_type == SampleType::kInt16;
  return CheckSamples(name_,
                      {frame.data, static_cast<int>(8 * size), row / size, 0,
                       values, shape_.is_big_endian},
                      is_signed, shape_.is_sign_chosen);
}

MutableBlock Frames::Transfer(size_t beam, size_t product, Buffer& copy,
                              Direction direction) {
  const bool by_time = shape_.is_time_major(), is_out = direction == kToCopy;
  const size_t size = shape_.value_bytes(), step = shape_.step();
  const size_t copy_row = (by_time ? shape_.channels : loaded_) * size;
  copy.resize(loaded_ * shape_.channels * size);
  if (shape_.is_big_endian && !is_out) SwapBytes(copy, size);
  size_t done = 0;
  for (const Frame& frame : frames_) {
    std::byte* in_frame =
        &frame.data[shape_.Offset(beam, frame.first, 0, product)];
    std::byte* in_copy = &copy[done * (by_time ? copy_row : size)];
    const size_t values = by_time ? shape_.channels : frame.count;
    const size_t run = step == size ? values : 1;
    for (size_t row = 0; row < (by_time ? frame.count : shape_.channels);
         ++row) {
      for (size_t i = 0; i < values; i += run) {
        std::byte* const there =
            in_frame + row * shape_.products * shape_.row_bytes + i * step;
        std::byte* const here = in_copy + row * copy_row + i * size;
        std::memcpy(is_out ? here : there, is_out ? there : here, run * size);
      }
    }
    done += frame.count;
  }
  if (shape_.is_big_endian && is_out) SwapBytes(copy, size);
  return {shape_.channels, shape_.sample_type, shape_.layout, copy};
}

MutableBlock Frames::SumOfProducts(size_t beam) {
  std::vector<float> sum(loaded_ * shape_.channels), values(sum.size());
  Buffer& copy = copies_[beam].bytes;
  for (const uint32_t product : shape_.summed) {
    UnpackSamples(shape_.sample_type,
                  Transfer(beam, product, copy, kToCopy).data, 0, values);
    for (size_t i = 0; i < sum.size(); ++i) sum[i] += values[i];
  }
  const auto bytes = std::as_bytes(std::span(sum));
  copy.assign(bytes.begin(), bytes.end());
  return {shape_.channels, SampleType::kFloat32, shape_.layout, copy};
}

MutableBlock Frames::BlockOf(size_t beam) {
  if (shape_.products > 1) return SumOfProducts(beam);
  MutableBlock block{shape_.channels, shape_.sample_type, shape_.layout};
  if (frames_.size() == 1 && !shape_.is_big_endian) {
    const Frame& frame = frames_[0];
    const size_t start = shape_.Offset(beam, frame.first);
    const size_t last =
        shape_.Offset(beam, frame.first + loaded_ - 1, shape_.channels - 1);
    block.data = frame.data.subspan(start, last + shape_.value_bytes() - start);
    const size_t values = shape_.is_time_major() ? shape_.channels : loaded_;
    if (values * shape_.value_bytes() < shape_.row_bytes) {
      block.row_stride = shape_.row_bytes;
    }
    return block;
  }
  Buffer& copy = copies_[beam].bytes;
  if (!std::exchange(copies_[beam].is_current, true)) {
    Transfer(beam, 0, copy, kToCopy);
  }
  block.data = copy;
  return block;
}

absl::Status Frames::Clean(size_t beam, Beam& masked) {
  if (shape_.products == 1) {
    IQRM_RETURN_IF_ERROR(masked.Clean(BlockOf(beam)));
    Copy& copy = copies_[beam];
    if (std::exchange(copy.is_current, false)) {
      Transfer(beam, 0, copy.bytes, kFromCopy);
    }
    return absl::OkStatus();
  }
  Buffer copy;
  for (size_t product = 0; product < shape_.products; ++product) {
    IQRM_RETURN_IF_ERROR(
        masked.CleanProduct(product, Transfer(beam, product, copy, kToCopy)));
    Transfer(beam, product, copy, kFromCopy);
  }
  return absl::OkStatus();
}

void Frames::WarnOfStrayBytes() const {
  if (stray_bytes_ == 0) return;
  Warn(name_, ": ", stray_bytes_, " bytes at its start or end are not a whole ",
       shape_.unit(), " of ", shape_.bytes(), ", and are not masked");
}

}  // namespace iqrm
