// The room that one port has for calls without credentials.

#ifndef IQRM_SERVER_RPC_OPEN_ROOM_H_
#define IQRM_SERVER_RPC_OPEN_ROOM_H_

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <set>

#include "core/base/time.h"
#include "server/rpc/async_call.h"
#include "server/rpc/memory_budget.h"

namespace iqrm {

inline constexpr size_t kBytesPerOpenCall = 16 << 10;  // gRPC's state for it.

// A call is never turned away, or strangers could make a probe fail. Instead
// the oldest makes way, unless it has one of the few places that last.
// Thread-safe.
class OpenRoom {
 public:
  using Ticket = uint64_t;

  OpenRoom(size_t bytes, MemoryBudget& budget, Seconds stall_timeout)
      : budget(budget),
        stall_timeout(stall_timeout),
        places_(std::max<size_t>(bytes / kBytesPerOpenCall, 16)) {}

  Ticket Enter(std::weak_ptr<AsyncCall> call);
  bool TryToStay(Ticket ticket);
  void Leave(Ticket ticket);

  MemoryBudget& budget;  // The server's, in which these calls count too.
  const Seconds stall_timeout;
  // Set it last: a client whose watch ends starts another without a pause.
  std::atomic<bool> is_closing = false;

 private:
  const size_t places_;
  std::mutex mutex_;
  Ticket latest_ = 0;
  std::map<Ticket, std::weak_ptr<AsyncCall>> passing_;
  std::set<Ticket> staying_;
};

}  // namespace iqrm

#endif  // IQRM_SERVER_RPC_OPEN_ROOM_H_
