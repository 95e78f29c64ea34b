#include "core/cleaning/holes.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/cleaning/fill.h"
#include "core/samples/block_shape.h"
#include "core/samples/sample_access.h"

namespace iqrm {
namespace {

std::vector<Loss> FindHoles(const MaskResult& result, const Survey& survey) {
  const Block& block = survey.block;
  std::vector<Loss> holes = survey.losses;
  for (const auto& [first, last] : result.masked_samples) {
    holes.push_back({{0, block.channels}, {first, last + 1}});
  }
  if (block.sample_type != SampleType::kFloat32) return holes;
  const Grid grid(block, survey.samples);
  for (size_t c = 0; c < block.channels; ++c) {
    if (result.mask[c] || !survey.counts[c] || std::isfinite(survey.means[c])) {
      continue;
    }
    for (size_t t = 0; t < survey.samples; ++t) {
      const float x =
          SampleFormat<float>::ReadAt(block.data.data(), grid.At(t, c));
      if (!std::isfinite(x)) holes.push_back({{c, c + 1}, {t, t + 1}});
    }
  }
  return holes;
}

// Each channel's first sample outside the holes, or 0.
std::vector<double> FirstSamples(const Survey& survey) {
  std::vector<size_t> times(survey.block.channels);
  for (const auto& [band, time] : survey.losses) {
    for (size_t c = band.begin; c < band.end; ++c) {
      if (time.begin == times[c]) times[c] = time.end;
    }
  }
  const Grid grid(survey.block, survey.samples);
  std::vector<double> samples(times.size());
  VisitFormat(survey.block.sample_type, [&](auto format) {
    for (size_t c = 0; c < times.size(); ++c) {
      if (times[c] == survey.samples) continue;
      samples[c] =
          format.ReadAt(survey.block.data.data(), grid.At(times[c], c));
    }
  });
  return samples;
}

}  // namespace

void ListHoles(const MaskResult& result, Survey& survey) {
  std::vector<Loss> holes = FindHoles(result, survey);
  if (holes.empty()) return;
  survey.has_summed_holes = holes.size() > survey.losses.size();
  std::ranges::sort(holes, {},
                    [](const Loss& hole) { return hole.time.begin; });
  std::vector<std::vector<Range>> gaps(survey.block.channels);
  for (const auto& [band, time] : holes) {
    for (size_t c = band.begin; c < band.end; ++c) Append(time, gaps[c]);
  }
  survey.losses.clear();
  const auto alike = [&](size_t a, size_t b) { return gaps[a] == gaps[b]; };
  ForEachRun(gaps.size(), alike, [&](Range run) {
    size_t count = survey.samples;
    for (const Range& gap : gaps[run.begin]) {
      survey.losses.push_back({run, gap});
      count -= gap.size();
    }
    std::fill_n(&survey.counts[run.begin], run.size(), count);
  });
}

// Taking a burst out of the sums would leave its rounding errors in them. But a
// hole that holds some other sample adds nothing to the sums about that one.
void SumWithoutHoles(const MutableBlock& block, Survey& survey) {
  if (!std::exchange(survey.has_summed_holes, false)) return;
  const Filling plugs{FirstSamples(survey)};
  std::vector<uint32_t> all(block.channels);
  std::iota(all.begin(), all.end(), 0);
  for (const auto& [band, time] : survey.losses) {
    Fill(block, survey.samples, plugs,
         std::span(all).subspan(band.begin, band.size()), time);
  }
  std::vector<PowerSums> sums(all.size());
  JoinStretch({block, survey.samples}, 0, {0, survey.samples}, 0, sums);
  for (const uint32_t c : all) {
    const Moments moments = CentralMoments(
        Recentred(sums[c], survey.samples, plugs.levels[c] - sums[c].pivot),
        survey.counts[c]);
    survey.means[c] = moments.mean;
    if (survey.deviations[c] != 0) {
      survey.deviations[c] = std::sqrt(moments.variance);
    }
  }
}

}  // namespace iqrm
