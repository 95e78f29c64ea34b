// The standard process_* metrics, which prometheus-cpp does not have.

#ifndef IQRM_SERVER_METRICS_PROCESS_METRICS_H_
#define IQRM_SERVER_METRICS_PROCESS_METRICS_H_

#include "server/metrics/families.h"

namespace iqrm {

Families CollectProcessMetrics();

}  // namespace iqrm

#endif  // IQRM_SERVER_METRICS_PROCESS_METRICS_H_
