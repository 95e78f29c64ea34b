// What all calls of the masking service share.

#ifndef IQRM_SERVER_RPC_SHARED_H_
#define IQRM_SERVER_RPC_SHARED_H_

#include <atomic>
#include <functional>

#include "server/base/options.h"
#include "server/config/settings.h"
#include "server/metrics/metrics.h"
#include "server/rpc/authenticator.h"
#include "server/rpc/memory_budget.h"
#include "server/rpc/worker_pool.h"

namespace iqrm {

// Each member is thread-safe.
struct Shared {
  const ServerOptions options;
  Metrics metrics{options};
  Settings settings{options, std::bind_front(&Metrics::NameRanges, &metrics)};
  Authenticator authenticator{settings};
  MemoryBudget memory{options.max_memory_bytes};
  std::atomic<bool> draining = false;
  WorkerPool workers{options.workers, options.max_queue};
};

}  // namespace iqrm

#endif  // IQRM_SERVER_RPC_SHARED_H_
