// Finds blank samples, the zeros or NaN that may stand in for lost ones. In a
// block that has none, it reads only a few percent of the data.

#ifndef IQRM_CORE_SAMPLES_BLANKS_H_
#define IQRM_CORE_SAMPLES_BLANKS_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/base/range.h"
#include "iqrm/block.h"

namespace iqrm {

// Joins `range` to the last of `ranges` if they meet. It begins no earlier.
inline void Append(Range range, std::vector<Range>& ranges) {
  if (!ranges.empty() && ranges.back().end >= range.begin) {
    ranges.back().end = std::max(ranges.back().end, range.end);
  } else {
    ranges.push_back(range);
  }
}

// Those of `channels`, which ascend, that are in `band`.
inline std::span<const uint32_t> Within(Range band,
                                        std::span<const uint32_t> channels) {
  return {std::ranges::lower_bound(channels, band.begin),
          std::ranges::lower_bound(channels, band.end)};
}

// Calls `visit` with each part of `whole` that `holes`, which ascend, leave.
template <typename Visitor>
void ForEachBetween(const std::vector<Range>& holes, Range whole,
                    Visitor visit) {
  for (const Range& hole : holes) {
    if (whole.begin < hole.begin) visit(Range{whole.begin, hole.begin});
    whole.begin = hole.end;
  }
  if (whole.begin < whole.end) visit(whole);
}

// Calls `visit` with each longest run of channels that are `alike` its first.
template <typename Alike, typename Visitor>
void ForEachRun(size_t channels, Alike alike, Visitor visit) {
  for (Range run; run.begin < channels; run.begin = run.end) {
    do {
      ++run.end;
    } while (run.end < channels && alike(run.begin, run.end));
    visit(run);
  }
}

// A sub-band is blank for this long at least, and is this wide at least.
inline constexpr size_t kShortestGap = 32;
inline size_t NarrowestSubband(size_t channels) {
  return std::max<size_t>(8, channels / 32);
}

// In both, `block` has a valid shape, and its data holds `samples` samples.
// They reuse the memory of their last argument.

// Sets `blank` to the stretches in which every channel is. Zeros do not count
// in a spectrum so small that it could be all zero by chance.
void FindBlankSpectra(const Block& block, size_t samples,
                      std::vector<Range>& blank);

// Sets `gaps[c]` to the stretches of `time` in which channel `c` is part of a
// blank sub-band. Those at either end of `time` may go on beyond it, and so may
// be of any length. Returns whether there are any.
bool FindBlankSubbands(const Block& block, size_t samples, Range time,
                       std::vector<std::vector<Range>>& gaps);

}  // namespace iqrm

#endif  // IQRM_CORE_SAMPLES_BLANKS_H_
