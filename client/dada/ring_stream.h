// One observation's bytes on their way from ring to ring, whatever the size of
// either ring's blocks.

#ifndef IQRM_CLIENT_DADA_RING_STREAM_H_
#define IQRM_CLIENT_DADA_RING_STREAM_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>

#include "client/dada/rings.h"
#include "client/formats/dada/frames.h"

namespace iqrm {

// Where it can, Take copies straight to the output block, so that the bytes are
// cleaned there and are copied only once.
class RingStream final : public ByteStream {
 public:
  // `rings` must outlive this.
  RingStream(Rings& rings, bool has_output)
      : rings_(rings), has_output_(has_output) {}

  absl::StatusOr<std::span<std::byte>> Take(size_t count,
                                            Buffer& spare) override;
  absl::Status PassOn(std::span<const std::byte> bytes) override;

  // Drops the next `count` bytes, and returns how many there were.
  absl::StatusOr<uint64_t> Skip(uint64_t count);
  // Waits to see whether any bytes are left.
  absl::StatusOr<bool> HasMore();
  // Comes before any bytes are taken.
  absl::Status BeginOutput(const std::string& header);
  // Ends the output, once all has been passed on. After a stop the rest of the
  // input stays, for a successor.
  absl::Status Finish();

 private:
  absl::Status Consume(size_t count);
  absl::Status Publish(bool is_last);
  // Makes `unread_` empty only at the end, or after a stop.
  absl::Status AwaitInput();
  // The rest of the output block, which is never empty.
  absl::StatusOr<std::span<std::byte>> Room();

  Rings& rings_;
  const bool has_output_;
  std::span<const std::byte> unread_;  // Of the input block.
  std::span<std::byte> output_;        // Empty until one is claimed.
  size_t written_ = 0;                 // To `output_`.
  size_t in_hand_ = 0;                 // Taken, and not yet passed on.
  bool is_output_open_ = false;
  // Whether the input block is the last, and whether that has any bytes.
  bool is_last_ = false, last_has_bytes_ = false;
};

}  // namespace iqrm

#endif  // IQRM_CLIENT_DADA_RING_STREAM_H_
