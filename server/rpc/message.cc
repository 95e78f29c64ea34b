#include "server/rpc/message.h"

#include "absl/strings/str_cat.h"

namespace iqrm {
namespace {

constexpr size_t kMostLightBytes = 32 << 10;  // Some 0.2 ms of work.

}  // namespace

void Screen(Rpc rpc, const ServerOptions& options, MemoryShare& memory,
            Message& message) {
  const size_t size = message.bytes.Length();
  if (size > options.max_message_bytes) {
    message.refusal = absl::ResourceExhaustedError(absl::StrCat(
        "message: ", size, " bytes is over the limit of ",
        options.max_message_bytes, "; send a long block in pieces"));
  } else if (!memory.TryTake(size)) {
    message.refusal = OutOfMemory();
  } else {
    if (size > kMostLightBytes) return;
    message.envelope = ReadEnvelope(rpc, message.bytes);
    message.is_light = !message.envelope->has_block;
    return;
  }
  message.envelope = ReadEnvelope(rpc, message.bytes);
  message.bytes.Clear();
}

}  // namespace iqrm
