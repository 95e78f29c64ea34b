#include "server/metrics/beam_metrics.h"

#include <algorithm>
#include <chrono>

#include "core/policy.h"

namespace iqrm {

void BeamMetrics::Record(const MaskResult& result) {
  const std::string& name = BeamOrDefault(result.beam);
  const uint32_t masked = result.masked_count();
  const Seconds now = std::chrono::system_clock::now().time_since_epoch();

  const std::lock_guard lock(mutex_);
  Beam* beam = name == kOverflowLabel ? nullptr : beams_.Touch(name);
  if (!beam) beam = &overflow_;
  beam->blocks += 1;
  beam->channels += result.mask.size();
  beam->masked += masked;
  beam->latest_ratio = static_cast<double>(masked) / result.mask.size();
  beam->latest_time = now.count();
}

Families BeamMetrics::Collect() const {
  std::unique_lock lock(mutex_);
  auto beams = beams_.Snapshot();
  if (overflow_.blocks > 0) beams.emplace_back(kOverflowLabel, overflow_);
  lock.unlock();
  std::sort(beams.begin(), beams.end(),
            [](const auto& a, const auto& b) { return a.first < b.first; });

  Families families;
  const auto add = [&](prometheus::MetricFamily family, auto field) {
    family.metric.reserve(beams.size());
    for (const auto& [name, beam] : beams) {
      AddSample(family, {{"beam", name}}, beam.*field);
    }
    families.push_back(std::move(family));
  };
  add(Counters("iqrm_blocks_total", "Blocks masked."), &Beam::blocks);
  add(Counters("iqrm_channels_total", "Channels examined, over all blocks."),
      &Beam::channels);
  add(Counters("iqrm_masked_channels_total",
               "Channels masked for any reason, over all blocks."),
      &Beam::masked);
  add(Gauges("iqrm_masked_ratio", "The masked fraction of the latest block."),
      &Beam::latest_ratio);
  add(Gauges("iqrm_last_block_timestamp_seconds",
             "When the latest block was masked, in Unix time."),
      &Beam::latest_time);
  return families;
}

}  // namespace iqrm
