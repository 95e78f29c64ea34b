#include "proto/ports/address.h"

#include <netdb.h>

#include <cstring>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"

namespace iqrm {

absl::StatusOr<Address> Address::Resolve(const std::string& flag,
                                         const std::string& text) {
  const size_t colon = text.rfind(':');
  int port = 0;
  if (colon == std::string::npos ||
      !absl::SimpleAtoi(text.substr(colon + 1), &port) || port < 0 ||
      port > 65535) {
    return absl::InvalidArgumentError(
        absl::StrCat(flag, ": expected HOST:PORT, not \"", text, "\""));
  }
  std::string host = colon == 0 ? "0.0.0.0" : text.substr(0, colon);
  if (host.starts_with('[') && host.ends_with(']')) {
    host = host.substr(1, host.size() - 2);
  }
  const addrinfo hints{.ai_socktype = SOCK_STREAM};
  addrinfo* list = nullptr;
  if (const int error = getaddrinfo(host.c_str(), std::to_string(port).c_str(),
                                    &hints, &list)) {
    return CannotListen(flag, text, gai_strerror(error));
  }
  // Of a name with both kinds of address, clients try IPv4 most reliably.
  const addrinfo* found = list;
  while (found && found->ai_family != AF_INET) found = found->ai_next;
  if (!found) found = list;
  Address address;
  std::memcpy(&address.v6, found->ai_addr, found->ai_addrlen);
  freeaddrinfo(list);
  return address;
}

std::string Address::Host() const {
  char host[NI_MAXHOST] = "";
  getnameinfo(&any, sizeof(v6), host, sizeof(host), nullptr, 0, NI_NUMERICHOST);
  return any.sa_family == AF_INET ? host : absl::StrCat("[", host, "]");
}

bool Address::IsLoopback() const {
  return Host().starts_with("127.") || Host() == "[::1]";
}

bool Address::IsWildcard() const {
  return Host() == "0.0.0.0" || Host() == "[::]";
}

absl::Status CannotListen(const std::string& flag, const std::string& text,
                          const char* cause) {
  return absl::FailedPreconditionError(
      absl::StrCat(flag, ": cannot listen on ", text, ": ", cause));
}

}  // namespace iqrm
