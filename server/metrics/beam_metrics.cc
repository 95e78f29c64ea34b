#include "server/metrics/beam_metrics.h"

#include <algorithm>
#include <chrono>

#include "core/base/beam_name.h"
#include "core/base/mask_bytes.h"
#include "core/request/internal.h"

namespace iqrm {

void BeamMetrics::Record(const MaskResult& result) {
  const uint32_t masked = result.masked_count();
  const bool robust = Remembers(result.applied);
  const uint32_t dead = robust ? CountMasked(result.mask, kDead) : 0;
  const Seconds now = std::chrono::system_clock::now().time_since_epoch();

  const std::lock_guard lock(mutex_);
  Beam& beam = Touch(result.beam);
  beam.blocks += 1;
  beam.channels += result.mask.size();
  beam.masked += masked;
  beam.lost += result.lost_samples;
  beam.latest_ratio = static_cast<double>(masked) / result.mask.size();
  beam.latest_time = now.count();
  beam.keeps_pulses |= KeepsPulses(result.applied);
  beam.kept_pulses += result.kept_pulses.size();
  beam.robust_blocks += robust;
  beam.discarded += result.discard;
  beam.dead += dead;
  beam.samples += result.samples;
  beam.masked_samples += result.masked_sample_count();
}

void BeamMetrics::RecordFallbacks(const std::string& name, uint64_t blocks) {
  const std::lock_guard lock(mutex_);
  Touch(name).fallbacks += blocks;
}

BeamMetrics::Beam& BeamMetrics::Touch(const std::string& name) {
  Beam* const beam =
      name == kOverflowLabel ? nullptr : beams_.Touch(BeamOrDefault(name));
  return beam ? *beam : overflow_;
}

Families BeamMetrics::Collect() const {
  std::unique_lock lock(mutex_);
  auto beams = beams_.Snapshot();
  if (overflow_.blocks > 0 || overflow_.fallbacks > 0) {
    beams.emplace_back(kOverflowLabel, overflow_);
  }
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
  add(Counters("iqrm_fallback_blocks_total",
               "Blocks that nodes masked alone, as they reported later."),
      &Beam::fallbacks);
  // A beam that is known only from such a report has no latest block.
  std::erase_if(beams,
                [](const auto& beam) { return beam.second.blocks == 0; });
  add(Counters("iqrm_blocks_total", "Blocks masked."), &Beam::blocks);
  add(Counters("iqrm_channels_total", "Channels examined, over all blocks."),
      &Beam::channels);
  add(Counters("iqrm_masked_channels_total",
               "Channels masked for any reason, over all blocks."),
      &Beam::masked);
  add(Counters("iqrm_lost_samples_total",
               "Time samples lost, in the whole band or a part of it."),
      &Beam::lost);
  add(Gauges("iqrm_masked_ratio", "The masked fraction of the latest block."),
      &Beam::latest_ratio);
  add(Gauges("iqrm_last_block_timestamp_seconds",
             "When the latest block was masked, in Unix time."),
      &Beam::latest_time);
  // From here on, the other beams would only add thousands of zeros.
  std::erase_if(beams, [](const auto& beam) {
    return !beam.second.keeps_pulses && beam.second.robust_blocks == 0;
  });
  add(Counters("iqrm_kept_pulses_total",
               "Dispersed pulses that would have got channels masked."),
      &Beam::kept_pulses);
  std::erase_if(
      beams, [](const auto& beam) { return beam.second.robust_blocks == 0; });
  add(Counters("iqrm_robust_blocks_total",
               "Blocks masked by the robust method."),
      &Beam::robust_blocks);
  add(Counters("iqrm_discarded_blocks_total", "Blocks that were ruined."),
      &Beam::discarded);
  add(Counters("iqrm_dead_channels_total",
               "Channels masked as dead or saturated, over all blocks."),
      &Beam::dead);
  add(Counters("iqrm_samples_total",
               "Time samples in the robust method's blocks."),
      &Beam::samples);
  add(Counters("iqrm_masked_samples_total",
               "Time samples masked as broadband bursts."),
      &Beam::masked_samples);
  return families;
}

}  // namespace iqrm
