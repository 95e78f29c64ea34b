#include "server/rpc/message.h"

#include <algorithm>

#include "absl/strings/str_cat.h"

namespace iqrm {
namespace {

constexpr size_t kMostLightBytes = 32 << 10;  // Some 0.2 ms of work.
constexpr size_t kMostNewsBytes = 256 << 10;

}  // namespace

void Screen(Rpc rpc, const ServerOptions& options, MemoryShare& memory,
            Message& message) {
  const size_t size = message.bytes.Length();
  if (size <= kMostLightBytes || size > options.max_message_bytes) {
    message.envelope = ReadEnvelope(rpc, message.bytes);
  }
  // A client adds its news to any request, which must not fail for that.
  const size_t news = message.envelope ? message.envelope->news_bytes : 0;
  if (size - std::min(news, kMostNewsBytes) > options.max_message_bytes) {
    message.refusal = absl::ResourceExhaustedError(absl::StrCat(
        "message: ", size, " bytes is over the limit of ",
        options.max_message_bytes, "; send a long block in pieces"));
  } else if (!memory.TryTake(size)) {
    message.refusal = OutOfMemory();
  } else {
    message.is_light = size <= kMostLightBytes && !message.envelope->has_block;
    return;
  }
  if (!message.envelope) message.envelope = ReadEnvelope(rpc, message.bytes);
  message.bytes.Clear();
}

}  // namespace iqrm
