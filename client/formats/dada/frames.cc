#include "client/formats/dada/frames.h"

#include <algorithm>
#include <cstring>
#include <utility>

#include "client/formats/files/messages.h"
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
  }
  return absl::OkStatus();
}

template <typename Visitor>
void Frames::ForEachRow(size_t beam, Visitor visit) {
  const bool by_time = shape_.is_time_major();
  FrameShape copy = shape_;
  copy.row_bytes = (by_time ? shape_.channels : loaded_) * shape_.value_bytes();
  size_t done = 0;
  for (const Frame& frame : frames_) {
    std::byte* const in_frame = &frame.data[shape_.Offset(beam, frame.first)];
    std::byte* const in_copy = &copies_[beam].bytes[copy.Offset(0, done)];
    const size_t rows = by_time ? frame.count : shape_.channels;
    const size_t values = by_time ? shape_.channels : frame.count;
    for (size_t row = 0; row < rows; ++row) {
      visit(in_frame + row * shape_.row_bytes, in_copy + row * copy.row_bytes,
            values * shape_.value_bytes());
    }
    done += frame.count;
  }
}

MutableBlock Frames::BlockOf(size_t beam) {
  MutableBlock block{shape_.channels, shape_.sample_type, shape_.layout};
  if (frames_.size() == 1) {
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
    copy.resize(loaded_ * shape_.channels * shape_.value_bytes());
    ForEachRow(beam, [](std::byte* in_frame, std::byte* in_copy, size_t bytes) {
      std::memcpy(in_copy, in_frame, bytes);
    });
  }
  block.data = copy;
  return block;
}

absl::Status Frames::Clean(size_t beam, Beam& masked) {
  IQRM_RETURN_IF_ERROR(masked.Clean(BlockOf(beam)));
  if (copies_[beam].is_current) {
    ForEachRow(beam, [](std::byte* in_frame, std::byte* in_copy, size_t bytes) {
      std::memcpy(in_frame, in_copy, bytes);
    });
  }
  return absl::OkStatus();
}

void Frames::WarnOfStrayBytes(const std::string& name) const {
  if (stray_bytes_ == 0) return;
  Warn(name, ": ", stray_bytes_, " bytes at its start or end are not a whole ",
       shape_.unit(), " of ", shape_.bytes(), ", and are not masked");
}

}  // namespace iqrm
