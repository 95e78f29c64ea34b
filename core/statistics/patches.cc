#include "core/statistics/patches.h"

#include <algorithm>
#include <vector>

#include "core/base/crew.h"
#include "core/base/simd_targets.h"
#include "core/samples/block_shape.h"
#include "core/samples/sample_access.h"
#include "core/statistics/sum_kernels.h"

namespace iqrm {
namespace {

// Samples that no kernel takes as they are become floats, this many at a time.
constexpr size_t kUnpackedSamples = 64;
constexpr size_t kMostDoubleLanes = kMaxVectorBytes / sizeof(double);

// Both start at the corner of the rectangle, and may leave some of its time.

Patch InPlace(const Block& block, const Grid& grid, Range channels,
              Range time) {
  return {.data = &block.data[grid.At(time.begin, channels.begin) / 8],
          .end = block.data.data() + block.data.size(),
          .row_bytes = grid.row_bits / 8,
          .channels = channels.size(),
          .samples = std::min(kMaxPatchSamples, time.size()),
          .sample_type = block.sample_type,
          .layout = block.layout};
}

Patch Unpacked(const Block& block, const Grid& grid, Range channels,
               Range time) {
  thread_local std::vector<float> floats(kUnpackedSamples * kMaxPatchChannels +
                                         kMaxFloatLanes);
  // Ends on a byte, so that the rest can be read in place.
  const size_t samples =
      std::min(kUnpackedSamples - time.begin % kUnpackedSamples, time.size());
  VisitFormat(block.sample_type, [&, out = floats.data()](auto format) mutable {
    for (size_t t = time.begin; t < time.begin + samples; ++t) {
      for (size_t c = channels.begin; c < channels.end; ++c) {
        *out++ = format.ReadAt(block.data.data(), grid.At(t, c));
      }
    }
  });
  const auto bytes = std::as_bytes(std::span(floats));
  return {.data = bytes.data(),
          .end = bytes.data() + bytes.size(),
          .row_bytes = channels.size() * sizeof(float),
          .channels = channels.size(),
          .samples = samples,
          .sample_type = SampleType::kFloat32,
          .layout = Layout::kTimeMajor};
}

void JoinPatches(const Piece& piece, size_t first_channel, Range time,
                 size_t count, std::span<PowerSums> totals) {
  const Grid grid(piece.block, piece.samples);
  for (size_t done = 0; done < totals.size(); done += kMaxPatchChannels) {
    const std::span<PowerSums> part =
        totals.subspan(done, std::min(kMaxPatchChannels, totals.size() - done));
    const Range channels{first_channel + done,
                         first_channel + done + part.size()};
    for (Range left = time; left.size() > 0;) {
      const auto join = [&](auto cut) {
        return JoinPatch(cut(piece.block, grid, channels, left), piece.needs,
                         piece.has_integers(), count + left.begin - time.begin,
                         part);
      };
      const bool on_bytes = grid.row_bits % 8 == 0 &&
                            grid.At(left.begin, channels.begin) % 8 == 0;
      const size_t taken = on_bytes ? join(InPlace) : 0;
      left.begin += taken > 0 ? taken : join(Unpacked);
    }
  }
}

}  // namespace

void JoinStretch(const Piece& piece, size_t first_channel, Range time,
                 size_t count, std::span<PowerSums> totals) {
  const auto join = [&](Range part) {
    JoinPatches(piece, first_channel + part.begin, time, count,
                totals.subspan(part.begin, part.size()));
  };
  // Channels that fill no vector change how their patch is cut along time, and
  // so how its sums round. Apart, they do so alike for any number of threads.
  const size_t even = totals.size() / kMostDoubleLanes * kMostDoubleLanes;
  ForStretches(even, time.size(), join);
  join({even, totals.size()});
}

}  // namespace iqrm
