// The search node's side of the masking service.

#ifndef IQRM_CLIENT_H_
#define IQRM_CLIENT_H_

#include "iqrm/compatibility.h"

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <future>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <tuple>
#include <vector>

#include "absl/status/statusor.h"
#include "iqrm/mask.h"

namespace iqrm {

// What goes to the server when a request holds a raw block.
enum class Send {
  kStatistic,  // Reduce it here: 4 MiB of samples become 4 KiB.
  kRaw,        // Send the samples, for a node with more network than CPU.
};

// Who makes the mask that a call returns. It is the same mask either way.
enum class Compute {
  kServer,
  // This node, at once, under the service's last policy. The request is sent
  // afterwards, as a statistic, so that the service's metrics count it. A
  // result is marked as a fallback until the service has told its policy.
  kHere,
};

// The files are PEM, and are read again when they change.
struct Credentials {
  // Setting any of the next four fields turns TLS on too.
  bool tls = false;
  // The authorities that vouch for the server. Default: the system's.
  std::string ca_file = {};
  // The client's own, for mutual TLS.
  std::string certificate_file = {}, key_file = {};
  // The name that the server's certificate must have. Default: the target's.
  std::string server_name = {};
  // Its first line that is no comment is sent as a bearer token.
  std::string token_file = {};
};

struct ClientOptions {
  // How long a call may take, from its start to its result.
  std::chrono::milliseconds deadline = std::chrono::seconds(5);
  Send send = Send::kStatistic;
  // A raw block travels in pieces of about this size. Smaller pieces hold less
  // of the server's memory, and cost more messages.
  size_t piece_bytes = size_t{1} << 20;
  // When no replica answers in time, compute the mask here with the last policy
  // that the service gave. A bad request and refused credentials are errors
  // either way.
  bool fallback = true;
  Credentials credentials = {};
  Compute compute = Compute::kServer;

  static constexpr auto BoundFields() {
    using T = ClientOptions;
    return std::tuple(&T::deadline, &T::send, &T::piece_bytes, &T::fallback,
                      &T::credentials);
  }
};

// Since Connect. Each call ends in `answered`, `fallbacks` or `errors`. With
// Compute::kHere that is a little after its result, when the service has taken
// its report or that has been dropped.
struct ClientCounters {
  uint64_t calls = 0;
  uint64_t answered = 0;  // With a mask from a server.
  uint64_t fallbacks = 0;
  uint64_t errors = 0;
  uint64_t retries = 0;
  // The cause of the latest fallback or error.
  absl::Status last_failure = {};
};

struct CallOptions {
  // Replaces ClientOptions::deadline for this call.
  std::optional<std::chrono::milliseconds> deadline = {};
};

// A connection to the service. Thread-safe: a node needs only one, however
// many beams it has.
//
// With Method::kRobust the client carries each beam's memory from one result to
// the next request, by the beam's name. So a beam's calls run one after
// another, in the order they were started; one that must wait keeps a copy of
// its block, and can end no sooner than the call before it. A call also waits
// in this way while the client asks for the service's policy: at first, and
// after half a minute without an answer.
//
// In a child that is forked while any client is open, every call fails with
// FAILED_PRECONDITION.
class Client {
 public:
  using Callback = std::function<void(absl::StatusOr<MaskResult>)>;
  using Results = std::vector<absl::StatusOr<MaskResult>>;

  // `target` is "host:50051", "dns:///name:50051" or a list, "a:50051,b:50051".
  // Calls are spread over its healthy replicas. Returns at once, and connects
  // in the background, again whenever the connection is lost.
  static absl::StatusOr<Client> Connect(const std::string& target,
                                        const ClientOptions& options = {});

  Client(Client&&) noexcept;
  Client& operator=(Client&&) noexcept;
  // Waits for the calls in flight, each until its deadline at most.
  ~Client();

  // Optional: lets a node check its target and credentials at start-up, and
  // learns the policy. Waits until the deadline at most.
  absl::Status WaitUntilConnected();

  // Masks one block of one beam, and waits for the result.
  absl::StatusOr<MaskResult> Mask(const MaskRequest& request,
                                  const CallOptions& options = {});

  // Masks a node's beams together, which costs far less than a call for each.
  // The results are in the requests' order, and each fails or falls back alone.
  // All have one deadline.
  Results MaskMany(std::span<const MaskRequest> requests,
                   const CallOptions& options = {});

  // Starts a call without waiting for it. The request and its samples have
  // been read when this returns, so the caller may reuse them.
  std::future<absl::StatusOr<MaskResult>> MaskAsync(
      const MaskRequest& request, const CallOptions& options = {});

  // As MaskAsync, but calls `done` exactly once: on the client's own thread, or
  // on a caller's for a request that cannot be sent and with Compute::kHere.
  // `done` may start calls, but must not throw, wait for a result or destroy
  // the client.
  void MaskThen(const MaskRequest& request, Callback done,
                const CallOptions& options = {});
  // The same for MaskMany.
  void MaskManyThen(std::span<const MaskRequest> requests,
                    std::function<void(Results)> done,
                    const CallOptions& options = {});

  ClientCounters counters() const;

 private:
  class Impl;
  explicit Client(std::unique_ptr<Impl> impl);

  std::unique_ptr<Impl> impl_;
};

}  // namespace iqrm

#endif  // IQRM_CLIENT_H_
