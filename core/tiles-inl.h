// How the statistic kernels walk through memory.

#if defined(IQRM_CORE_TILES_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef IQRM_CORE_TILES_INL_H_
#undef IQRM_CORE_TILES_INL_H_
#else
#define IQRM_CORE_TILES_INL_H_
#endif

#include <algorithm>

#include "core/sum_kernels.h"
#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace iqrm::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

// Time-major data is summed a tile at a time: this many spectra, one vector
// wide. The sums stay in registers for a tile, and are in memory between tiles.
constexpr size_t kTileRows = 16;

// How far ahead of a channel-major kernel memory is fetched.
constexpr size_t kPrefetchBytes = 4096;

// A prefetch never faults, so `data + offset` may be past the block's end.
HWY_INLINE void Prefetch(const std::byte* data, size_t offset) {
  // NOLINTNEXTLINE(performance-no-int-to-ptr)
  __builtin_prefetch(
      reinterpret_cast<const void*>(reinterpret_cast<uintptr_t>(data) + offset),
      0, 2);
}

// Fetches a share of the next tile row while the tile at `column` is summed.
// The processor cannot foresee sixteen interleaved streams by itself.
template <size_t kColumnBytes>
HWY_INLINE void PrefetchNextTiles(const Patch& patch, const std::byte* rows,
                                  size_t used_bytes, size_t column) {
  constexpr size_t kLine = 64;
  const size_t next = kTileRows * patch.row_bytes;
  if (used_bytes == patch.row_bytes) {
    // The rows adjoin, and memory is fastest in address order.
    HWY_UNROLL(16)
    for (size_t i = 0; i < kTileRows * kColumnBytes; i += kLine) {
      Prefetch(rows, next + column * kTileRows + i);
    }
  } else if (column % kLine == 0) {
    HWY_UNROLL(16)
    for (size_t row = 0; row < kTileRows; ++row) {
      Prefetch(rows, next + row * patch.row_bytes + column);
    }
  }
}

// The time-major kernels round a row up to whole vectors and drop the extra
// lanes. Returns how many rows can be read `width` bytes wide.
inline size_t ReadableRows(const Patch& patch, size_t width) {
  const size_t available = patch.end - patch.data;
  if (available < width) return 0;
  return std::min(patch.samples, (available - width) / patch.row_bytes + 1);
}

}  // namespace iqrm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif  // IQRM_CORE_TILES_INL_H_
