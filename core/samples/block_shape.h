// A block's shape and size, for whole blocks and for pieces.

#ifndef IQRM_CORE_SAMPLES_BLOCK_SHAPE_H_
#define IQRM_CORE_SAMPLES_BLOCK_SHAPE_H_

#include <cstddef>
#include <cstdint>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "core/base/crew.h"
#include "iqrm/block.h"

namespace iqrm {

// Checks every field but the data.
absl::Status ValidateShape(const Block& shape);

// The number of time samples in `bytes` bytes of a valid shape.
absl::StatusOr<size_t> CountSamplesIn(const Block& shape, uint64_t bytes);

inline size_t BytesPerSpectrum(const Block& shape) {
  return (BitsPerSpectrum(shape) + 7) / 8;
}

// Where the samples of a valid block are, in bits from the start of its data.
struct Grid {
  // The block holds `samples` samples.
  Grid(const Block& block, size_t samples) {
    const bool time_major = block.layout == Layout::kTimeMajor;
    const size_t bits = BitsPerSample(block.sample_type);
    row_bits = block.row_stride > 0
                   ? 8 * block.row_stride
                   : bits * (time_major ? block.channels : samples);
    time_bits = time_major ? row_bits : bits;
    channel_bits = time_major ? bits : row_bits;
  }

  size_t At(size_t time, size_t channel) const {
    return time * time_bits + channel * channel_bits;
  }

  // From a sample to the one in the next row, spectrum and channel.
  size_t row_bits, time_bits, channel_bits;
};

// Calls `work(channels, time)` for rectangles of whole rows that make up the
// block, as ForStretches does. About `touched` samples are worked on in all.
template <typename Function>
void ForRows(const Block& block, size_t samples, size_t touched,
             Function work) {
  const bool time_major = block.layout == Layout::kTimeMajor;
  const size_t count = time_major ? samples : block.channels;
  ForStretches(count, touched / count, [&](Range rows) {
    work(time_major ? Range{0, block.channels} : rows,
         time_major ? rows : Range{0, samples});
  });
}

}  // namespace iqrm

#endif  // IQRM_CORE_SAMPLES_BLOCK_SHAPE_H_
