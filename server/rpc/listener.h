// One gRPC port: its server, its completion queue and the threads that poll it.

#ifndef IQRM_SERVER_RPC_LISTENER_H_
#define IQRM_SERVER_RPC_LISTENER_H_

#include <chrono>
#include <memory>
#include <thread>
#include <vector>

#include "absl/status/status.h"
#include "grpcpp/security/server_credentials.h"
#include "grpcpp/server.h"
#include "grpcpp/server_builder.h"
#include "proto/ports/port.h"
#include "server/rpc/dispatcher.h"

namespace iqrm {

class Listener {
 public:
  struct Options {
    Port::Rank rank;
    std::shared_ptr<grpc::ServerCredentials> credentials;
    // With none the port looks for work every few milliseconds, which suits
    // probes and leaves the sockets to the main port's threads.
    size_t io_threads;
    size_t arriving_bytes;  // For messages that have not yet come whole.
    Seconds max_connection_age;
  };

  explicit Listener(Dispatcher::Router route) : dispatcher_(std::move(route)) {}
  ~Listener() { Stop(Seconds(0)); }

  absl::Status Start(std::unique_ptr<Port> port, const Options& options);

  // Whether a new connection is taken, and an I/O thread runs, in time.
  bool Answers(std::chrono::milliseconds patience);
  void AdvanceCalls() { dispatcher_.AdvanceCalls(); }

  // Takes no more calls, and cancels those still there after `timeout`. Returns
  // whether all had ended by then.
  bool Stop(Seconds timeout);

  const Port& port() const { return *port_; }

 private:
  Dispatcher dispatcher_;
  std::unique_ptr<Port> port_;
  std::shared_ptr<grpc::ServerCredentials> credentials_;
  std::unique_ptr<grpc::ServerCompletionQueue> queue_;
  std::unique_ptr<grpc::Server> server_;
  std::vector<std::thread> threads_;
};

}  // namespace iqrm

#endif  // IQRM_SERVER_RPC_LISTENER_H_
