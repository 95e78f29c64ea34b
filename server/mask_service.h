// Accepts the calls of iqrm.v1.MaskService, and holds what they share.

#ifndef IQRM_SERVER_MASK_SERVICE_H_
#define IQRM_SERVER_MASK_SERVICE_H_

#include <atomic>
#include <condition_variable>
#include <memory>
#include <mutex>
#include <unordered_map>

#include "grpcpp/impl/service_type.h"
#include "server/envelope.h"
#include "server/metrics/metrics.h"
#include "server/options.h"
#include "server/worker_pool.h"

namespace iqrm {

class Call;

// Thread-safe.
class MaskService final : public grpc::Service {
 public:
  MaskService(const ServerOptions& options, Metrics& metrics);

  // Begins to accept calls. Someone must poll `queue` until they have ended.
  void Start(grpc::ServerCompletionQueue& queue);
  // Makes each stream answer what it has accepted, and then end.
  void Drain();
  // Once the server is shutting down, returns whether every call ended in time.
  bool WaitForCalls(Seconds timeout);

  const ServerOptions& options() const { return options_; }
  Metrics& metrics() { return metrics_; }
  WorkerPool& workers() { return workers_; }
  bool draining() const { return draining_; }

 private:
  void AcceptOne(Rpc rpc, grpc::ServerCompletionQueue& queue);
  std::shared_ptr<Call> NewCall(Rpc rpc);

  const ServerOptions& options_;
  Metrics& metrics_;

  std::mutex mutex_;
  std::condition_variable no_calls_;
  std::unordered_map<Call*, std::weak_ptr<Call>> calls_;
  size_t live_calls_ = 0;  // Also counts those being destroyed.
  std::atomic<bool> draining_ = false;

  WorkerPool workers_;
};

}  // namespace iqrm

#endif  // IQRM_SERVER_MASK_SERVICE_H_
