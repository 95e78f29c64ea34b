// A message as it waits for a worker.

#ifndef IQRM_SERVER_RPC_MESSAGE_H_
#define IQRM_SERVER_RPC_MESSAGE_H_

#include <chrono>
#include <optional>

#include "absl/status/status.h"
#include "grpcpp/support/byte_buffer.h"
#include "server/base/options.h"
#include "server/rpc/envelope.h"
#include "server/rpc/memory_budget.h"

namespace iqrm {

struct Message {
  grpc::ByteBuffer bytes;
  std::chrono::steady_clock::time_point arrived;
  // One that was refused on arrival keeps only its envelope.
  absl::Status refusal;
  std::optional<Envelope> envelope;  // A large one's is left to its worker.
  bool is_light = false;             // Small, and without a block: little work.
};

// Charges a message that has just arrived to `memory`, or else refuses it.
void Screen(Rpc rpc, const ServerOptions& options, MemoryShare& memory,
            Message& message);

// Not RESOURCE_EXHAUSTED, which tells a client that it need not try again.
inline absl::Status OutOfMemory() {
  return absl::UnavailableError(
      "the server is overloaded: its memory budget is used up");
}

}  // namespace iqrm

#endif  // IQRM_SERVER_RPC_MESSAGE_H_
