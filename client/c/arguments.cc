#include "client/c/arguments.h"

#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"

namespace iqrm {

absl::Status CheckCount(const char* name, size_t count, size_t limit) {
  if (count >= 1 && count <= limit) return absl::OkStatus();
  return {count == 0 ? absl::StatusCode::kInvalidArgument
                     : absl::StatusCode::kResourceExhausted,
          absl::StrCat(name, ": must be from 1 to ", limit, ", not ", count)};
}

absl::StatusOr<MutableBlock> ViewBlock(const iqrm_beam& beam, void* data,
                                       size_t samples, size_t row_stride) {
  IQRM_REQUIRE(data);
  const Block& shape = beam.shape;
  const size_t bits = BitsPerSample(shape.sample_type);
  constexpr size_t kMaxBytes = size_t{1} << 48;
  IQRM_RETURN_IF_ERROR(
      CheckCount("samples", samples, kMaxBytes / bits * 8 / shape.channels));

  const bool by_time = shape.layout == Layout::kTimeMajor;
  const size_t rows = by_time ? samples : shape.channels;
  const size_t row_bits = (by_time ? shape.channels : samples) * bits;
  const size_t row_bytes = (row_bits + 7) / 8;
  if (row_stride == row_bytes && row_bits % 8 == 0) row_stride = 0;
  if (row_stride != 0 &&
      (row_stride < row_bytes || row_stride > kMaxBytes / rows)) {
    return absl::InvalidArgumentError(
        absl::StrCat("row_stride: must be 0, or from a row's ", row_bytes,
                     " bytes to ", kMaxBytes / rows, ", not ", row_stride));
  }
  const size_t bytes = row_stride == 0 ? (rows * row_bits + 7) / 8
                                       : (rows - 1) * row_stride + row_bytes;
  const MutableBlock block{shape.channels, shape.sample_type, shape.layout,
                           std::span(static_cast<std::byte*>(data), bytes),
                           row_stride};
  // A block's length is read from its bytes, where spare bits can pass for
  // more.
  if (CountSamples(block).value_or(0) != samples) {
    return absl::InvalidArgumentError(
        absl::StrCat("samples: ", samples, " at ", bits,
                     " bits do not end on a whole byte"));
  }
  return block;
}

}  // namespace iqrm
