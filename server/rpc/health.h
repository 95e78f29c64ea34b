// The standard grpc.health.v1.Health service.
//
// gRPC's own starts threads that take turns at polling every socket, which
// adds a third to the CPU time of a mask when requests come one at a time.

#ifndef IQRM_SERVER_RPC_HEALTH_H_
#define IQRM_SERVER_RPC_HEALTH_H_

#include <atomic>
#include <memory>

#include "server/rpc/open_call.h"

namespace iqrm {

inline constexpr char kHealthCheckPath[] = "/grpc.health.v1.Health/Check";
inline constexpr char kHealthWatchPath[] = "/grpc.health.v1.Health/Watch";

// Watches see a change at their next Advance.
struct Health {
  // What the service "liveness" tells: whether the port for masks answers.
  std::atomic<bool> is_alive = true;
  // The services "" and "iqrm.v1.MaskService" need this too.
  std::atomic<bool> is_ready = true;
};

std::unique_ptr<AsyncCall> NewHealthCall(std::shared_ptr<Exchange> exchange,
                                         OpenRoom& room, const Health& health);

}  // namespace iqrm

#endif  // IQRM_SERVER_RPC_HEALTH_H_
