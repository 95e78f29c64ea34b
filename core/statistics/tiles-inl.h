// How the statistic kernels walk through memory.

#if defined(IQRM_CORE_STATISTICS_TILES_INL_H_) == defined(HWY_TARGET_TOGGLE)
#ifdef IQRM_CORE_STATISTICS_TILES_INL_H_
#undef IQRM_CORE_STATISTICS_TILES_INL_H_
#else
#define IQRM_CORE_STATISTICS_TILES_INL_H_
#endif

#include <algorithm>

#include "core/statistics/sum_kernels.h"
#include "hwy/highway.h"

// Unrolled and instrumented, the kernels take many minutes to compile.
#if HWY_IS_ASAN || HWY_IS_TSAN
#undef HWY_UNROLL
#define HWY_UNROLL(factor)
#endif

HWY_BEFORE_NAMESPACE();
namespace iqrm::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

// Time-major data is summed a tile at a time: this many spectra, one vector
// wide. The sums stay in registers for a tile, and are in memory between tiles.
constexpr size_t kIntegerTileRows = 16;
// These take half a cache line or less from each row. Rows of 4 KiB share one
// set of the cache, which would drop 16 lines before their other halves' turn.
constexpr size_t kFloatTileRows = 8;

// How far ahead of a channel-major kernel memory is fetched.
constexpr size_t kPrefetchBytes = 4096;

// A prefetch never faults, so `data + offset` may be past the block's end.
HWY_INLINE void Prefetch(const std::byte* data, size_t offset) {
  const uintptr_t address = reinterpret_cast<uintptr_t>(data) + offset;
  // NOLINTNEXTLINE(performance-no-int-to-ptr)
  __builtin_prefetch(reinterpret_cast<const void*>(address), 0, 2);
}

// Where the rows of each tile are. The patch is cut into equal stretches of
// time, and a tile takes kDepth rows from each: memory serves several slow
// streams faster than one that moves a tile at a time.
template <Needs kNeeds, size_t kTileRows>
class Tiling {
 public:
  // A lagged sum also reads the row before each stretch's, so it takes fewer.
  static constexpr size_t kDepth = kNeeds.lagged ? 4 : 2;

  // `rows` is a multiple of kTileRows, or less than it.
  Tiling(const Patch& patch, size_t rows)
      : data_(patch.data),
        row_bytes_(patch.row_bytes),
        count_(hwy::DivCeil(rows, kTileRows)),
        stretch_bytes_(count_ * kDepth * row_bytes_),
        ahead_(kDepth * row_bytes_ *
               hwy::DivCeil(size_t{1024}, kDepth * row_bytes_)) {}

  size_t count() const { return count_; }
  HWY_INLINE const std::byte* Tile(size_t index) const {
    return data_ + index * kDepth * row_bytes_;
  }

  HWY_INLINE const std::byte* Row(const std::byte* tile, size_t row) const {
    return tile + row / kDepth * stretch_bytes_ + row % kDepth * row_bytes_;
  }
  // The row before that one in time, or the patch's first row itself.
  HWY_INLINE const std::byte* Before(const std::byte* tile, size_t row) const {
    return Row(tile, row) - (row == 0 && tile == data_ ? 0 : row_bytes_);
  }
  // Call it between additions. Prefetches in a burst stall the core, and then
  // leave memory idle.
  HWY_INLINE void PrefetchLater(const std::byte* tile, size_t row) const {
    Prefetch(Row(tile, row), ahead_);
  }

 private:
  const std::byte* data_;
  size_t row_bytes_, count_, stretch_bytes_, ahead_;
};

// The time-major kernels round a row up to whole vectors and drop the extra
// lanes. Returns how many rows can be read `width` bytes wide.
inline size_t ReadableRows(const Patch& patch, size_t width) {
  const size_t available = patch.end - patch.data;
  if (available < width) return 0;
  return std::min(patch.samples, (available - width) / patch.row_bytes + 1);
}

}  // namespace iqrm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif  // IQRM_CORE_STATISTICS_TILES_INL_H_
