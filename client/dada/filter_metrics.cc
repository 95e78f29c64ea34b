#include "client/dada/filter_metrics.h"

#include "client/formats/files/messages.h"

namespace iqrm {
namespace {

prometheus::Counter& AddCounter(prometheus::Registry& registry,
                                const char* name, const char* help) {
  return prometheus::BuildCounter()
      .Name(name)
      .Help(help)
      .Register(registry)
      .Add({});
}

}  // namespace

FilterMetrics::FilterMetrics(const Rings& rings, const Masker& masker,
                             bool has_output)
    : observations(AddCounter(registry_, "iqrm_dada_observations_total",
                              "Observations begun.")),
      blocks(AddCounter(registry_, "iqrm_dada_blocks_total",
                        "Blocks, counted for each beam.")),
      unmasked(AddCounter(registry_, "iqrm_dada_unmasked_blocks_total",
                          "Blocks that failed, and passed through unchanged.")),
      skipped(AddCounter(
          registry_, "iqrm_dada_skipped_blocks_total",
          "Input ring blocks, and parts of them, lost to a restart.")),
      block_seconds(
          prometheus::BuildHistogram()
              .Name("iqrm_dada_block_seconds")
              .Help("Time to mask and clean one block of all the beams.")
              .Register(registry_)
              .Add({}, std::vector{.001, .0025, .005, .01, .025, .05, .1, .25,
                                   .5, 1., 2.5, 5., 10.})),
      rings_(rings),
      masker_(masker),
      fallbacks_(AddCounter(registry_, "iqrm_dada_fallback_blocks_total",
                            "Blocks masked here that no server answered for.")),
      dropped_lines_(AddCounter(registry_, "iqrm_dada_dropped_log_lines_total",
                                "Log lines that nobody was reading.")),
      fill_(prometheus::BuildGauge()
                .Name("iqrm_dada_ring_fill_ratio")
                .Help("The share of a ring's blocks that wait to be read.")
                .Register(registry_)),
      has_output_(has_output) {}

std::vector<prometheus::MetricFamily> FilterMetrics::Collect() const {
  const std::lock_guard lock(mutex_);
  fallbacks_.Increment(masker_.fallbacks() - fallbacks_.Value());
  dropped_lines_.Increment(DroppedLines() - dropped_lines_.Value());
  // Measured now, because it matters most while the filter is held up.
  fill_.Add({{"ring", "input"}}).Set(rings_.InputFill());
  if (has_output_) fill_.Add({{"ring", "output"}}).Set(rings_.OutputFill());
  return registry_.Collect();
}

}  // namespace iqrm
