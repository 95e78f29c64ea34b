// Describes each statistic. To add one, extend the Statistic enums in
// iqrm/statistics.h and mask_service.proto, and the table in statistics.cc.

#ifndef IQRM_CORE_STATISTICS_STATISTIC_TABLE_H_
#define IQRM_CORE_STATISTICS_STATISTIC_TABLE_H_

#include <string_view>

#include "absl/status/statusor.h"
#include "core/statistics/power_sums.h"
#include "iqrm/statistics.h"

namespace iqrm {

// A channel's mean and central moments, each divided by the sample count.
struct Moments {
  double mean, variance, third, fourth;
  double autocovariance;  // At a delay of one sample.
};

// Of no samples, all are NaN.
inline Moments CentralMoments(const PowerSums& sums, double n) {
  const double per_sample = 1 / n;
  const PowerSums central = Recentred(sums, n, sums.y1 / n);
  return {central.pivot, central.y2 * per_sample, central.y3 * per_sample,
          central.y4 * per_sample, central.lagged * per_sample};
}

struct StatisticDefinition {
  Statistic statistic;
  std::string_view name;
  Needs needs;
  double (*formula)(const Moments&);
};

// Fails, naming `field`, for a value that is not a Statistic.
absl::StatusOr<const StatisticDefinition*> FindStatistic(
    Statistic statistic, const char* field = "options.statistics");

}  // namespace iqrm

#endif  // IQRM_CORE_STATISTICS_STATISTIC_TABLE_H_
