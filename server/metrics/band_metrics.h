// Occupancy by frequency, summed over beams.

#ifndef IQRM_SERVER_METRICS_BAND_METRICS_H_
#define IQRM_SERVER_METRICS_BAND_METRICS_H_

#include <cstdint>
#include <mutex>
#include <span>
#include <tuple>
#include <vector>

#include "iqrm/mask.h"
#include "server/metrics/expiring_table.h"
#include "server/metrics/families.h"

namespace iqrm {

// Thread-safe.
class BandMetrics {
 public:
  explicit BandMetrics(const MetricsOptions& options)
      : subbands_(options.subbands),
        bands_(options.max_bands, options.expiry) {}

  void Record(const Band& band, std::span<const uint8_t> mask);
  Families Collect() const;

 private:
  // The lower and upper edge in kHz, and the number of channels. A rising and
  // a falling band of the same channels share a key.
  using Key = std::tuple<int64_t, int64_t, size_t>;

  struct Occupancy {
    uint64_t blocks = 0;
    // By rising frequency: where each sub-band ends, and its masked channels.
    std::vector<size_t> ends;
    std::vector<uint64_t> masked;
  };

  const size_t subbands_;
  mutable std::mutex mutex_;
  mutable ExpiringTable<Key, Occupancy> bands_;
  uint64_t overflow_channels_ = 0, overflow_masked_ = 0;
};

}  // namespace iqrm

#endif  // IQRM_SERVER_METRICS_BAND_METRICS_H_
