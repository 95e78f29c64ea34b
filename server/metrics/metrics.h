// The metrics of calls and masks. docs/metrics.md explains each series.

#ifndef IQRM_SERVER_METRICS_METRICS_H_
#define IQRM_SERVER_METRICS_METRICS_H_

#include <array>
#include <utility>
#include <vector>

#include "absl/status/status.h"

#include "prometheus/counter.h"
#include "prometheus/gauge.h"
#include "prometheus/histogram.h"
#include "prometheus/registry.h"
#include "proto/connection/rpc.h"
#include "server/base/options.h"
#include "server/metrics/band_metrics.h"
#include "server/metrics/beam_metrics.h"
#include "server/metrics/reason_metrics.h"

namespace iqrm {

// Why a request got no mask.
enum class Rejection {
  kInvalid,
  kLimit,
  kOverload,
  kExpired,
  kStalled,
  kUnauthenticated
};
Rejection RejectionFor(const absl::Status& status);

// Thread-safe.
class Metrics {
 public:
  explicit Metrics(const ServerOptions& options);

  void NameRanges(NamedRanges names) { bands_.NameRanges(std::move(names)); }

  void RecordMask(const MaskRequest& request, const MaskResult& result,
                  Seconds queued, Seconds computed);
  void RecordFallbacks(const std::string& beam, uint64_t blocks) {
    beams_.RecordFallbacks(beam, blocks);
  }
  void RecordDelay(Seconds delay) { node_seconds_->Observe(delay.count()); }
  void RecordRejection(Rejection cause);
  void AddToQueueDepth(int messages) { queue_depth_->Increment(messages); }

  void RecordCallStarted(Rpc rpc) { Of(rpc).started->Increment(); }
  void RecordMessageReceived(Rpc rpc) { Of(rpc).received->Increment(); }
  void RecordMessageSent(Rpc rpc) { Of(rpc).sent->Increment(); }
  void RecordCallHandled(Rpc rpc, absl::StatusCode code, Seconds duration);

  Families Collect() const;

 private:
  struct RpcSeries {
    prometheus::Counter *started, *received, *sent;
    std::vector<prometheus::Counter*> handled;  // By status code.
    prometheus::Histogram* handling;
  };

  RpcSeries& Of(Rpc rpc) { return rpcs_[static_cast<int>(rpc)]; }
  RpcSeries AddRpc(const char* method, const char* type);

  // Series with fixed labels. All exist from the start, so that rate() sees
  // their first event.
  prometheus::Registry registry_;
  std::array<RpcSeries, 2> rpcs_;
  std::vector<prometheus::Counter*> rejections_;
  prometheus::Gauge* queue_depth_;
  prometheus::Histogram *queue_seconds_, *compute_seconds_, *node_seconds_;

  BeamMetrics beams_;
  BandMetrics bands_;
  ReasonMetrics reasons_;
};

}  // namespace iqrm

#endif  // IQRM_SERVER_METRICS_METRICS_H_
