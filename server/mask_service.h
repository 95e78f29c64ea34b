// iqrm.v1.MaskService: what its calls share.

#ifndef IQRM_SERVER_MASK_SERVICE_H_
#define IQRM_SERVER_MASK_SERVICE_H_

#include <atomic>
#include <memory>

#include "server/async_service.h"
#include "server/metrics/metrics.h"
#include "server/options.h"
#include "server/worker_pool.h"

namespace iqrm {

// Thread-safe.
class MaskService final : public AsyncService {
 public:
  MaskService(const ServerOptions& options, Metrics& metrics);

  // Makes each stream answer what it has accepted, and then end.
  void Drain();
  bool draining() const { return draining_; }

  const ServerOptions& options() const { return options_; }
  Metrics& metrics() { return metrics_; }
  WorkerPool& workers() { return workers_; }

 private:
  std::unique_ptr<AsyncCall> NewCall(int method) override;

  const ServerOptions& options_;
  Metrics& metrics_;
  std::atomic<bool> draining_ = false;
  WorkerPool workers_;
};

}  // namespace iqrm

#endif  // IQRM_SERVER_MASK_SERVICE_H_
