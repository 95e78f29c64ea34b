// A listening socket, and the thread that accepts its connections.
//
// gRPC 1.51 never accepts again once it has run out of descriptors, and has no
// limit on connections. So it is handed them from here, as the HTTP server is.

#ifndef IQRM_PROTO_PORTS_PORT_H_
#define IQRM_PROTO_PORTS_PORT_H_

#include <atomic>
#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <thread>

#include "proto/ports/address.h"

namespace iqrm {

// Raises the soft limit on open files to the hard one.
void RaiseDescriptorLimit();

class Port {
 public:
  // As descriptors run out, the last of these is the first to refuse
  // connections. Some are always left for files.
  enum Rank { kProbes = 1, kMetrics, kMasks };
  // Takes over a connected socket that does not block.
  using Taker = std::function<void(int connection, const Address& peer)>;

  // A wildcard address takes both IPv4 and IPv6. Errors name `flag`.
  static absl::StatusOr<std::unique_ptr<Port>> Open(const std::string& flag,
                                                    const std::string& text);

  Port(int socket, const Address& address)
      : socket_(socket), address_(address) {}
  ~Port() { Close(); }

  void Start(Rank rank, Taker take);
  void Close();

  // Connects and hangs up. Returns whether the other end did so too in time.
  bool AnswersKnock(std::chrono::milliseconds patience);

  // With the port that was picked, where 0 was asked for.
  const Address& address() const { return address_; }
  int descriptor() const { return socket_; }
  uint64_t refused() const { return refused_; }

 private:
  void Accept(Rank rank, const Taker& take);

  const int socket_;
  const Address address_;
  std::atomic<bool> is_closed_ = false;
  std::atomic<uint64_t> refused_ = 0;
  std::atomic<int> knocks_from_ = 0;  // A port whose refusal does not count.
  std::thread thread_;
};

}  // namespace iqrm

#endif  // IQRM_PROTO_PORTS_PORT_H_
