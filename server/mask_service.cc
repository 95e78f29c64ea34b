#include "server/mask_service.h"

#include "proto/wire.h"
#include "server/call.h"

namespace iqrm {

MaskService::MaskService(const ServerOptions& options, Metrics& metrics)
    : AsyncService({kComputeMaskPath, kStreamMasksPath}),  // In Rpc's order.
      options_(options),
      metrics_(metrics),
      workers_(options.workers, options.max_queue) {}

std::unique_ptr<AsyncCall> MaskService::NewCall(int method) {
  return std::make_unique<Call>(static_cast<Rpc>(method), *this);
}

void MaskService::Drain() {
  draining_ = true;
  AdvanceCalls();
}

}  // namespace iqrm
