// Real servers, and a port where nothing answers, on loopback.

#ifndef IQRM_TESTS_SUPPORT_LOOPBACK_H_
#define IQRM_TESTS_SUPPORT_LOOPBACK_H_

#include <arpa/inet.h>
#include <sys/socket.h>
#include <unistd.h>

#include <memory>
#include <string>

#include "server/server.h"

namespace iqrm {

inline std::string Loopback(int port) {
  return "127.0.0.1:" + std::to_string(port);
}

inline std::unique_ptr<Server> StartServer(ServerOptions options = {},
                                           int port = 0) {
  options.listen = Loopback(port);
  options.metrics_listen = Loopback(0);
  return Server::Start(std::move(options)).value();
}

// Accepts connections and never speaks, like a frozen server.
class SilentPort {
 public:
  SilentPort() {
    sockaddr_in address{.sin_family = AF_INET,
                        .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t size = sizeof(address);
    auto* const generic = reinterpret_cast<sockaddr*>(&address);
    if (bind(fd_, generic, size) == 0 && listen(fd_, 64) == 0 &&
        getsockname(fd_, generic, &size) == 0) {
      port_ = ntohs(address.sin_port);
    }
  }
  SilentPort(const SilentPort&) = delete;
  SilentPort& operator=(const SilentPort&) = delete;
  ~SilentPort() { close(fd_); }

  int port() const { return port_; }

 private:
  const int fd_ = socket(AF_INET, SOCK_STREAM, 0);
  int port_ = 0;
};

}  // namespace iqrm

#endif  // IQRM_TESTS_SUPPORT_LOOPBACK_H_
