#include "core/cleaning/holes.h"

#include <algorithm>
#include <cmath>

#include "core/samples/block_shape.h"
#include "core/samples/sample_access.h"

namespace iqrm {
namespace {

std::vector<Loss> ListHoles(const MaskResult& result, const Survey& survey) {
  const Block& block = survey.block;
  std::vector<Loss> holes = survey.losses;
  for (const auto& [first, last] : result.masked_samples) {
    holes.push_back({{0, block.channels}, {first, last + 1}});
  }
  if (block.sample_type != SampleType::kFloat32) return holes;
  const Grid grid(block, survey.samples);
  for (size_t c = 0; c < block.channels; ++c) {
    if (result.mask[c] || !survey.counts[c] || std::isfinite(survey.means[c]))
      continue;
    for (size_t t = 0; t < survey.samples; ++t) {
      const float x =
          SampleFormat<float>::ReadAt(block.data.data(), grid.At(t, c));
      if (!std::isfinite(x)) holes.push_back({{c, c + 1}, {t, t + 1}});
    }
  }
  return holes;
}

// Taking a burst out of the sums would leave its rounding errors in them.
void SumAround(const std::vector<Range>& gaps, Range channels, Survey& survey) {
  std::vector<PowerSums> sums(channels.size());
  size_t count = 0;
  ForEachBetween(gaps, {0, survey.samples}, [&](Range time) {
    JoinStretch({survey.block, survey.samples}, channels.begin, time, count,
                sums);
    count += time.size();
  });
  for (size_t c = channels.begin; c < channels.end; ++c) {
    const Moments moments = CentralMoments(sums[c - channels.begin], count);
    survey.counts[c] = count;
    survey.means[c] = moments.mean;
    if (survey.deviations[c] != 0)
      survey.deviations[c] = std::sqrt(moments.variance);
  }
}

}  // namespace

void LeaveOutHoles(const MaskResult& result, Survey& survey) {
  std::vector<Loss> holes = ListHoles(result, survey);
  if (holes.empty()) return;
  const bool are_more = holes.size() > survey.losses.size();
  std::ranges::sort(holes, {},
                    [](const Loss& hole) { return hole.time.begin; });
  std::vector<std::vector<Range>> gaps(survey.block.channels);
  for (const auto& [band, time] : holes) {
    for (size_t c = band.begin; c < band.end; ++c) Append(time, gaps[c]);
  }
  survey.losses.clear();
  const auto alike = [&](size_t a, size_t b) { return gaps[a] == gaps[b]; };
  ForEachRun(gaps.size(), alike, [&](Range run) {
    for (const Range& gap : gaps[run.begin])
      survey.losses.push_back({run, gap});
    if (are_more) SumAround(gaps[run.begin], run, survey);
  });
}

}  // namespace iqrm
