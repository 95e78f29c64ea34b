// How much of each beam is masked.

#ifndef IQRM_SERVER_METRICS_BEAM_METRICS_H_
#define IQRM_SERVER_METRICS_BEAM_METRICS_H_

#include <cstdint>
#include <mutex>
#include <string>

#include "iqrm/mask.h"
#include "server/metrics/expiring_table.h"
#include "server/metrics/families.h"

namespace iqrm {

// Thread-safe.
class BeamMetrics {
 public:
  explicit BeamMetrics(const MetricsOptions& options)
      : beams_(options.max_beams, options.expiry) {}

  void Record(const MaskResult& result);
  void RecordFallbacks(const std::string& name, uint64_t blocks);
  Families Collect() const;

 private:
  struct Beam {
    uint64_t blocks = 0, channels = 0, masked = 0, lost = 0, fallbacks = 0;
    double latest_ratio = 0, latest_time = 0;
    bool keeps_pulses = false;  // Or once did.
    uint64_t kept_pulses = 0;
    // Of the robust method.
    uint64_t robust_blocks = 0, discarded = 0, dead = 0, samples = 0,
             masked_samples = 0;
  };

  Beam& Touch(const std::string& name);  // Needs `mutex_`.

  mutable std::mutex mutex_;
  mutable ExpiringTable<std::string, Beam> beams_;
  Beam overflow_;
};

}  // namespace iqrm

#endif  // IQRM_SERVER_METRICS_BEAM_METRICS_H_
