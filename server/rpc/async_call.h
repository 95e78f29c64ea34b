// A gRPC call as an object, driven by a completion queue.

#ifndef IQRM_SERVER_RPC_ASYNC_CALL_H_
#define IQRM_SERVER_RPC_ASYNC_CALL_H_

#include <memory>
#include <utility>

#include "grpcpp/generic/async_generic_service.h"

namespace iqrm {

// gRPC's side of a call. On the wire a unary call is a stream of one message,
// so any call can be refused before its message is read.
struct Exchange {
  grpc::GenericServerContext context;
  grpc::GenericServerAsyncReaderWriter stream{&context};
};

// Each operation under way holds a reference to its call. Start comes first,
// and the other methods are then called from any thread.
class AsyncCall : public std::enable_shared_from_this<AsyncCall> {
 public:
  explicit AsyncCall(std::shared_ptr<Exchange> exchange)
      : exchange_(std::move(exchange)) {}
  virtual ~AsyncCall() = default;

  virtual void Start() = 0;
  // Reacts to a change outside the call, such as the start of a drain.
  virtual void Advance() = 0;
  // The status has been sent, or the call was cancelled.
  virtual void OnEnd() = 0;
  void Cancel() { context().TryCancel(); }

 protected:
  grpc::GenericServerContext& context() const { return exchange_->context; }
  grpc::GenericServerAsyncReaderWriter& stream() { return exchange_->stream; }

 private:
  const std::shared_ptr<Exchange> exchange_;
};

}  // namespace iqrm

#endif  // IQRM_SERVER_RPC_ASYNC_CALL_H_
