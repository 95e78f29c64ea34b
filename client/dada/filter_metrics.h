// The ring filter's own metrics. Those of its masks are the server's.

#ifndef IQRM_CLIENT_DADA_FILTER_METRICS_H_
#define IQRM_CLIENT_DADA_FILTER_METRICS_H_

#include <mutex>
#include <vector>

#include "client/cli/mask/masker.h"
#include "client/dada/rings.h"
#include "prometheus/collectable.h"
#include "prometheus/counter.h"
#include "prometheus/gauge.h"
#include "prometheus/histogram.h"
#include "prometheus/registry.h"

namespace iqrm {

// Thread-safe.
class FilterMetrics final : public prometheus::Collectable {
  // First, because the rest are kept in it.
  prometheus::Registry registry_;

 public:
  // `rings` and `masker` must outlive this.
  FilterMetrics(const Rings& rings, const Masker& masker, bool has_output);

  std::vector<prometheus::MetricFamily> Collect() const override;

  prometheus::Counter &observations, &blocks, &unmasked, &skipped;
  prometheus::Histogram& block_seconds;

 private:
  const Rings& rings_;
  const Masker& masker_;
  mutable std::mutex mutex_;  // For one scrape at a time.
  prometheus::Counter &fallbacks_, &dropped_lines_;
  prometheus::Family<prometheus::Gauge>& fill_;
  const bool has_output_;
};

}  // namespace iqrm

#endif  // IQRM_CLIENT_DADA_FILTER_METRICS_H_
