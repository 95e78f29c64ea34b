// The HOST:PORT addresses that a program listens on.

#ifndef IQRM_PROTO_PORTS_ADDRESS_H_
#define IQRM_PROTO_PORTS_ADDRESS_H_

#include <netinet/in.h>

#include <string>

#include "absl/status/statusor.h"

namespace iqrm {

struct Address {
  // Errors name `flag`.
  static absl::StatusOr<Address> Resolve(const std::string& flag,
                                         const std::string& text);

  // Numeric, and in brackets for IPv6.
  std::string Host() const;
  int port() const { return ntohs(v4.sin_port); }
  std::string ToString() const { return Host() + ":" + std::to_string(port()); }
  bool IsLoopback() const;
  bool IsWildcard() const;

  // Both kinds begin with the family and the port.
  union {
    sockaddr any;
    sockaddr_in v4;
    sockaddr_in6 v6 = {};
  };
};

absl::Status CannotListen(const std::string& flag, const std::string& text,
                          const char* cause);

}  // namespace iqrm

#endif  // IQRM_PROTO_PORTS_ADDRESS_H_
