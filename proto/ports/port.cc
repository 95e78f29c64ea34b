#include "proto/ports/port.h"

#include <netinet/tcp.h>
#include <poll.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <utility>

#include "core/base/status_macros.h"

namespace iqrm {
namespace {

using namespace std::chrono_literals;

// A peer that acknowledges nothing for this long is gone.
constexpr int kDeadPeerMilliseconds = 20'000;

void SetOption(int socket, int level, int name, int value) {
  setsockopt(socket, level, name, &value, sizeof(value));
}

// Returns a listening socket, or minus an errno.
int Listen(const Address& address) {
  const int fd = socket(address.any.sa_family,
                        SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
  if (fd < 0) return -errno;
  SetOption(fd, SOL_SOCKET, SO_REUSEADDR, 1);
  SetOption(fd, IPPROTO_IPV6, IPV6_V6ONLY, 0);
  // Its connections inherit these two.
  SetOption(fd, IPPROTO_TCP, TCP_NODELAY, 1);
  SetOption(fd, IPPROTO_TCP, TCP_USER_TIMEOUT, kDeadPeerMilliseconds);
  if (bind(fd, &address.any, sizeof(address.v6)) == 0 &&
      listen(fd, SOMAXCONN) == 0) {
    return fd;
  }
  const int error = errno;
  close(fd);
  return -error;
}

// A new descriptor is the lowest that is free, so all below it are in use.
bool HasRoomFor(int descriptor, Port::Rank rank) {
  rlimit limit = {};
  getrlimit(RLIMIT_NOFILE, &limit);
  const rlim_t step = std::clamp<rlim_t>(limit.rlim_cur / 16, 2, 32);
  return descriptor + rank * step < limit.rlim_cur;
}

}  // namespace

void RaiseDescriptorLimit() {
  rlimit limit = {};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
}

absl::StatusOr<std::unique_ptr<Port>> Port::Open(const std::string& flag,
                                                 const std::string& text) {
  IQRM_ASSIGN_OR_RETURN(Address address, Address::Resolve(flag, text));
  Address bound;
  bound.v6 = {.sin6_family = AF_INET6, .sin6_port = address.v4.sin_port};
  int fd = address.IsWildcard() ? Listen(bound) : -EAFNOSUPPORT;
  if (fd < 0 && fd != -EADDRINUSE) fd = Listen(address);
  if (fd < 0) return CannotListen(flag, text, std::strerror(-fd));
  socklen_t size = sizeof(bound.v6);
  getsockname(fd, &bound.any, &size);
  address.v4.sin_port = bound.v4.sin_port;
  return std::make_unique<Port>(fd, address);
}

void Port::Start(Rank rank, Taker take) {
  thread_ = std::thread(&Port::Accept, this, rank, std::move(take));
}

void Port::Close() {
  if (is_closed_.exchange(true)) return;
  shutdown(socket_, SHUT_RDWR);  // Wakes the thread.
  if (thread_.joinable()) thread_.join();
  close(socket_);
}

void Port::Accept(Rank rank, const Taker& take) {
  for (pollfd wait{socket_, POLLIN}; !is_closed_; poll(&wait, 1, 1000)) {
    Address peer;
    socklen_t size = sizeof(peer.v6);
    const int fd =
        accept4(socket_, &peer.any, &size, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd < 0) {
      // The connection waits until the host has what it lacks.
      if (errno != EAGAIN) std::this_thread::sleep_for(10ms);
    } else if (HasRoomFor(fd, rank)) {
      take(fd, peer);
    } else {
      refused_ += peer.port() != knocks_from_;
      close(fd);
    }
  }
}

bool Port::AnswersKnock(std::chrono::milliseconds patience) {
  Address target = address_;
  // A host that has turned IPv6 off can still listen on its wildcard.
  if (target.IsWildcard()) {
    target.v4 = {AF_INET, target.v4.sin_port, {htonl(INADDR_LOOPBACK)}};
  }
  const int fd = socket(target.any.sa_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
  if (fd < 0) return false;
  SetOption(fd, IPPROTO_TCP, TCP_USER_TIMEOUT, patience.count());
  Address own = target;
  own.v4.sin_port = 0;
  socklen_t size = sizeof(own.v6);
  if (bind(fd, &own.any, size) == 0 && getsockname(fd, &own.any, &size) == 0) {
    knocks_from_ = own.port();
  }
  pollfd reply{fd, POLLIN};
  const bool answers = connect(fd, &target.any, sizeof(target.v6)) == 0 &&
                       (shutdown(fd, SHUT_WR) == 0 || errno == ENOTCONN) &&
                       poll(&reply, 1, patience.count()) == 1;
  close(fd);
  return answers;
}

}  // namespace iqrm
