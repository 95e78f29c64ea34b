// The search node's side of the masking service.

#ifndef IQRM_CLIENT_H_
#define IQRM_CLIENT_H_

#include <chrono>
#include <cstddef>
#include <functional>
#include <future>
#include <memory>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "iqrm/mask.h"

namespace iqrm {

// What goes to the server when a request holds a raw block.
enum class Send {
  kStatistic,  // Reduce it here: 4 MiB of samples become 4 KiB.
  kRaw,        // Send the samples, for a node with more network than CPU.
};

struct ClientOptions {
  // How long a call may take, from its start to its result.
  std::chrono::milliseconds deadline = std::chrono::seconds(5);
  Send send = Send::kStatistic;
  // A raw block travels in pieces of about this size. Smaller pieces hold less
  // of the server's memory, and cost more messages.
  size_t piece_bytes = size_t{1} << 20;
};

struct CallOptions {
  // Replaces ClientOptions::deadline for this call.
  std::optional<std::chrono::milliseconds> deadline = {};
};

// One connection to the service. Thread-safe: a node needs only one, however
// many beams it has.
class Client {
 public:
  using Callback = std::function<void(absl::StatusOr<MaskResult>)>;

  // `target` is a gRPC target such as "127.0.0.1:50051". Returns at once, and
  // connects in the background, again whenever the connection is lost.
  static absl::StatusOr<Client> Connect(const std::string& target,
                                        const ClientOptions& options = {});

  Client(Client&&) noexcept;
  Client& operator=(Client&&) noexcept;
  // Waits for the calls in flight, each until its deadline at most.
  ~Client();

  // Optional: lets a node check its settings at start-up. Waits for a
  // connection until the deadline at most.
  absl::Status WaitUntilConnected();

  // Masks one block of one beam, and waits for the result.
  absl::StatusOr<MaskResult> Mask(const MaskRequest& request,
                                  const CallOptions& options = {});

  // Starts a call without waiting for it. The request and its samples have
  // been read when this returns, so the caller may reuse them.
  std::future<absl::StatusOr<MaskResult>> MaskAsync(
      const MaskRequest& request, const CallOptions& options = {});

  // As MaskAsync, but calls `done` exactly once: on the client's own thread, or
  // on this one for a request that cannot be sent. `done` may start calls, but
  // must not throw, wait for a result or destroy the client.
  void MaskThen(const MaskRequest& request, Callback done,
                const CallOptions& options = {});

 private:
  class Impl;
  explicit Client(std::unique_ptr<Impl> impl);

  std::unique_ptr<Impl> impl_;
};

}  // namespace iqrm

#endif  // IQRM_CLIENT_H_
