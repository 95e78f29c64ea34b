#include "server/metrics/metrics.h"

#include <string>

#include "server/metrics/process_metrics.h"

namespace iqrm {
namespace {

using prometheus::Registry;

// As go-grpc-prometheus spells them, in the order of their numbers.
constexpr const char* kCodeNames[] = {"OK",
                                      "Canceled",
                                      "Unknown",
                                      "InvalidArgument",
                                      "DeadlineExceeded",
                                      "NotFound",
                                      "AlreadyExists",
                                      "PermissionDenied",
                                      "ResourceExhausted",
                                      "FailedPrecondition",
                                      "Aborted",
                                      "OutOfRange",
                                      "Unimplemented",
                                      "Internal",
                                      "Unavailable",
                                      "DataLoss",
                                      "Unauthenticated"};

// In the order of Rejection.
constexpr const char* kRejectionNames[] = {
    "invalid", "limit", "overload", "expired", "stalled", "unauthenticated"};

prometheus::Counter* AddCounter(Registry& registry, const char* name,
                                const char* help,
                                const prometheus::Labels& labels = {}) {
  return &prometheus::BuildCounter()
              .Name(name)
              .Help(help)
              .Register(registry)
              .Add(labels);
}

prometheus::Gauge* AddGauge(Registry& registry, const char* name,
                            const char* help,
                            const prometheus::Labels& labels = {}) {
  return &prometheus::BuildGauge().Name(name).Help(help).Register(registry).Add(
      labels);
}

prometheus::Histogram* AddTimes(Registry& registry, const char* name,
                                const char* help,
                                const prometheus::Labels& labels = {}) {
  const prometheus::Histogram::BucketBoundaries seconds = {
      25e-6, 50e-6, 1e-4, 25e-5, 5e-4, .001, .0025, .005, .01,
      .025,  .05,   .1,   .25,   .5,   1,    2.5,   5,    10};
  return &prometheus::BuildHistogram()
              .Name(name)
              .Help(help)
              .Register(registry)
              .Add(labels, seconds);
}

}  // namespace

Rejection RejectionFor(const absl::Status& status) {
  if (absl::IsResourceExhausted(status)) return Rejection::kLimit;
  if (absl::IsUnavailable(status)) return Rejection::kOverload;
  return absl::IsUnauthenticated(status) ? Rejection::kUnauthenticated
                                         : Rejection::kInvalid;
}

Metrics::Metrics(const ServerOptions& options)
    : rpcs_{AddRpc("ComputeMask", "unary"),
            AddRpc("StreamMasks", "bidi_stream")},
      queue_depth_(AddGauge(registry_, "iqrm_queue_depth",
                            "Messages waiting for a worker.")),
      queue_seconds_(AddTimes(registry_, "iqrm_queue_seconds",
                              "How long a block waited for a worker.")),
      compute_seconds_(AddTimes(registry_, "iqrm_compute_seconds",
                                "How long a worker spent on a block.")),
      node_seconds_(
          AddTimes(registry_, "iqrm_node_delay_seconds",
                   "How long nodes say that they waited for a mask.")),
      beams_(options.metrics),
      bands_(options.metrics) {
  for (const char* cause : kRejectionNames) {
    rejections_.push_back(AddCounter(registry_, "iqrm_rejected_total",
                                     "Requests that got no mask.",
                                     {{"cause", cause}}));
  }
  AddGauge(registry_, "iqrm_workers", "Computing threads.")
      ->Set(options.workers);
  AddGauge(registry_, "iqrm_build_info",
           "The version, and the instruction set in use.",
           {{"version", IQRM_VERSION}, {"simd", std::string(SimdTargetName())}})
      ->Set(1);
}

Metrics::RpcSeries Metrics::AddRpc(const char* method, const char* type) {
  prometheus::Labels labels = {{"grpc_service", kServiceName},
                               {"grpc_method", method},
                               {"grpc_type", type}};
  RpcSeries series{
      .started = AddCounter(registry_, "grpc_server_started_total",
                            "Calls started.", labels),
      .received = AddCounter(registry_, "grpc_server_msg_received_total",
                             "Messages received.", labels),
      .sent = AddCounter(registry_, "grpc_server_msg_sent_total",
                         "Messages sent.", labels),
      .handling = AddTimes(registry_, "grpc_server_handling_seconds",
                           "How long a call lasted.", labels)};
  for (const char* code : kCodeNames) {
    labels["grpc_code"] = code;
    series.handled.push_back(AddCounter(registry_, "grpc_server_handled_total",
                                        "Calls ended, by status.", labels));
  }
  return series;
}

void Metrics::RecordMask(const MaskRequest& request, const MaskResult& result,
                         Seconds queued, Seconds computed) {
  beams_.Record(result);
  reasons_.Record(result.mask);
  if (request.band) bands_.Record(*request.band, result.mask);
  queue_seconds_->Observe(queued.count());
  compute_seconds_->Observe(computed.count());
}

void Metrics::RecordRejection(Rejection cause) {
  rejections_[static_cast<int>(cause)]->Increment();
}

void Metrics::RecordCallHandled(Rpc rpc, absl::StatusCode code,
                                Seconds duration) {
  Of(rpc).handled[static_cast<int>(code)]->Increment();
  Of(rpc).handling->Observe(duration.count());
}

Families Metrics::Collect() const {
  Families all = beams_.Collect();
  Append(bands_.Collect(), all);
  Append(reasons_.Collect(), all);
  Append(registry_.Collect(), all);
  Append(CollectProcessMetrics(), all);
  return all;
}

}  // namespace iqrm
