// Raw time-frequency samples, as a search node holds them.

#ifndef IQRM_BLOCK_H_
#define IQRM_BLOCK_H_

#include "iqrm/compatibility.h"

#include <cstddef>
#include <cstdint>
#include <span>

#include "absl/status/statusor.h"

namespace iqrm {

// Little-endian. Below 8 bits the first sample is in a byte's lowest bits.
enum class SampleType {
  kUint1 = 1,
  kUint2,
  kUint4,
  kUint8,
  kInt8,
  kUint16,
  kInt16,
  kFloat32,
};

enum class Layout {
  kTimeMajor = 1,  // One spectrum after another, as in a filterbank file.
  kChannelMajor,   // One channel's samples after another's.
};

// A view of the caller's samples. They need no alignment. A row is a spectrum
// or a channel, by the layout.
struct Block {
  uint32_t channels = 0;
  SampleType sample_type = SampleType::kUint8;
  Layout layout = Layout::kTimeMajor;
  std::span<const std::byte> data = {};
  // The bytes from the start of one row to that of the next. With 0, rows are
  // not padded, and below 8 bits a byte can span two of them. The last row
  // needs no padding. In channel-major data it must have none, because its
  // bytes give the block's length.
  size_t row_stride = 0;

  static constexpr auto BoundFields() {
    return std::tuple(&Block::channels, &Block::sample_type, &Block::layout,
                      &Block::data);
  }
};

// Returns 0 for a value that is not a SampleType.
constexpr int BitsPerSample(SampleType type) {
  switch (type) {
    case SampleType::kUint1:
      return 1;
    case SampleType::kUint2:
      return 2;
    case SampleType::kUint4:
      return 4;
    case SampleType::kUint8:
    case SampleType::kInt8:
      return 8;
    case SampleType::kUint16:
    case SampleType::kInt16:
      return 16;
    case SampleType::kFloat32:
      return 32;
  }
  return 0;
}

constexpr size_t BitsPerSpectrum(const Block& shape) {
  return size_t{shape.channels} * BitsPerSample(shape.sample_type);
}

// The number of time samples in `block`, or why it is malformed. The last byte
// may end in up to 7 spare bits.
absl::StatusOr<size_t> CountSamples(const Block& block);

// Converts `out.size()` consecutive samples, starting at sample `first` of
// `data`, which must hold them all. Every sample type fits a float exactly.
void UnpackSamples(SampleType type, std::span<const std::byte> data,
                   size_t first, std::span<float> out);

// The reverse: rounds and clips `values`, none of them NaN, and stores them
// from sample `first` of `data` on.
void PackSamples(SampleType type, std::span<const float> values,
                 std::span<std::byte> data, size_t first);

}  // namespace iqrm

#endif  // IQRM_BLOCK_H_
