// The whole server apart from main, so that tests start the real thing.

#ifndef IQRM_SERVER_SERVER_H_
#define IQRM_SERVER_SERVER_H_

#include <memory>

#include "absl/status/statusor.h"
#include "server/options.h"

namespace iqrm {

class Server {
 public:
  // Returns a server that is serving, or why it cannot.
  static absl::StatusOr<std::unique_ptr<Server>> Start(ServerOptions options);

  // Turns readiness off, and finishes the accepted work within the drain
  // timeout.
  ~Server();

  int port() const;
  int metrics_port() const;

 private:
  class Impl;
  explicit Server(std::unique_ptr<Impl> impl);

  std::unique_ptr<Impl> impl_;
};

}  // namespace iqrm

#endif  // IQRM_SERVER_SERVER_H_
