// Server reflection. gRPC's own reads a request of any size from anyone, and
// does not list services that are dispatched as ours are.

#ifndef IQRM_SERVER_RPC_REFLECTION_H_
#define IQRM_SERVER_RPC_REFLECTION_H_

#include <memory>
#include <string>

#include "server/rpc/open_call.h"

namespace iqrm {

bool IsReflectionPath(const std::string& path);

std::unique_ptr<AsyncCall> NewReflectionCall(std::shared_ptr<Exchange> exchange,
                                             OpenRoom& room);

}  // namespace iqrm

#endif  // IQRM_SERVER_RPC_REFLECTION_H_
