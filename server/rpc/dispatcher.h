// Accepts one port's calls, and keeps them until they end.

#ifndef IQRM_SERVER_RPC_DISPATCHER_H_
#define IQRM_SERVER_RPC_DISPATCHER_H_

#include <condition_variable>
#include <cstddef>
#include <functional>
#include <list>
#include <memory>
#include <mutex>

#include "core/base/time.h"
#include "proto/connection/completion.h"
#include "server/rpc/async_call.h"

namespace iqrm {

// Thread-safe. It must outlive its queue.
class Dispatcher {
 public:
  // Makes the kind of call that the exchange's method asks for.
  using Router =
      std::function<std::unique_ptr<AsyncCall>(std::shared_ptr<Exchange>)>;

  explicit Dispatcher(Router route) : route_(std::move(route)) {}

  grpc::AsyncGenericService& service() { return service_; }
  // Someone must poll `queue` until the calls have ended.
  void Start(grpc::ServerCompletionQueue& queue);
  // Has every call look at the time, and at the state of the server.
  void AdvanceCalls();
  // Once the server is shutting down, returns whether every call ended in time.
  bool WaitForCalls(Seconds timeout);
  // Once the queue is empty for good, frees what was waiting for a call.
  void Clear();

 private:
  // A place for one call, and the tag of its end. gRPC may or may not deliver
  // that for a call that never began, so the tag is not its own to free.
  struct Slot final : Completion {
    explicit Slot(Dispatcher& dispatcher) : owner(dispatcher) {}
    void Run(bool) override { owner.Note(*this, nullptr); }

    Dispatcher& owner;
    std::list<Slot>::iterator place;
    std::shared_ptr<Exchange> exchange = std::make_shared<Exchange>();
    std::shared_ptr<AsyncCall> call;  // Once it has started.
    bool has_ended = false;
  };

  void AcceptOne(grpc::ServerCompletionQueue& queue);
  std::shared_ptr<AsyncCall> Counted(std::unique_ptr<AsyncCall> call);
  void Note(Slot& slot, std::shared_ptr<AsyncCall> started);

  const Router route_;
  grpc::AsyncGenericService service_;
  std::mutex mutex_;
  std::condition_variable no_calls_;
  std::list<Slot> slots_;
  size_t live_calls_ = 0;  // Also those that have ended, and are still at work.
};

}  // namespace iqrm

#endif  // IQRM_SERVER_RPC_DISPATCHER_H_
