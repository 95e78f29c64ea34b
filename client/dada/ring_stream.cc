#include "client/dada/ring_stream.h"

#include <algorithm>
#include <cstring>
#include <utility>

#include "core/base/crew.h"
#include "core/base/status_macros.h"

namespace iqrm {
namespace {

// Copies as much as both have, and returns how much that is.
size_t Copy(std::span<const std::byte> from, std::span<std::byte> to) {
  const size_t count = std::min(from.size(), to.size());
  ForStretches(count, 1, [&](Range part) {
    std::memcpy(&to[part.begin], &from[part.begin], part.size());
  });
  return count;
}

}  // namespace

absl::StatusOr<std::span<std::byte>> RingStream::Take(size_t count,
                                                      Buffer& spare) {
  IQRM_RETURN_IF_ERROR(AwaitInput());
  if (unread_.empty()) return std::span<std::byte>();
  std::span<std::byte> place;
  if (has_output_ && in_hand_ == 0) {
    IQRM_ASSIGN_OR_RETURN(place, Room());
  }
  if (place.size() < count) {
    if (spare.size() < count) spare.resize(count);
    place = spare;
  }
  size_t done = 0;
  while (done < count) {
    IQRM_RETURN_IF_ERROR(AwaitInput());
    if (unread_.empty()) break;
    const size_t copied = Copy(unread_, place.subspan(done, count - done));
    done += copied;
    IQRM_RETURN_IF_ERROR(Consume(copied));
  }
  in_hand_ += done;
  return place.first(done);
}

absl::Status RingStream::PassOn(std::span<const std::byte> bytes) {
  in_hand_ -= bytes.size();
  while (has_output_ && !bytes.empty()) {
    IQRM_ASSIGN_OR_RETURN(const std::span<std::byte> room, Room());
    const size_t count =
        bytes.data() == room.data() ? bytes.size() : Copy(bytes, room);
    bytes = bytes.subspan(count);
    written_ += count;
    if (written_ < output_.size()) continue;
    // The output ends as the input did: on its last bytes, or on an empty
    // block.
    IQRM_RETURN_IF_ERROR(Publish(last_has_bytes_ && unread_.empty() &&
                                 in_hand_ == 0 && bytes.empty()));
  }
  return absl::OkStatus();
}

absl::StatusOr<uint64_t> RingStream::Skip(uint64_t count) {
  uint64_t done = 0;
  while (done < count) {
    IQRM_RETURN_IF_ERROR(AwaitInput());
    if (unread_.empty()) break;
    const size_t step = std::min<uint64_t>(unread_.size(), count - done);
    done += step;
    IQRM_RETURN_IF_ERROR(Consume(step));
  }
  return done;
}

absl::StatusOr<bool> RingStream::HasMore() {
  IQRM_RETURN_IF_ERROR(AwaitInput());
  return !unread_.empty();
}

absl::Status RingStream::BeginOutput(const std::string& header) {
  is_output_open_ = has_output_;
  return has_output_ ? rings_.BeginOutput(header) : absl::OkStatus();
}

absl::Status RingStream::Finish() {
  if (is_output_open_) {
    IQRM_RETURN_IF_ERROR(Room().status());
    IQRM_RETURN_IF_ERROR(Publish(/*is_last=*/true));
  }
  return is_last_ ? rings_.End() : absl::OkStatus();
}

// The last block stays until it is all passed on, so that a successor finds it.
absl::Status RingStream::Consume(size_t count) {
  unread_ = unread_.subspan(count);
  return unread_.empty() && !is_last_ ? rings_.Release() : absl::OkStatus();
}

absl::Status RingStream::Publish(bool is_last) {
  output_ = {};
  is_output_open_ = !is_last;
  return rings_.Publish(std::exchange(written_, 0), is_last);
}

absl::Status RingStream::AwaitInput() {
  while (unread_.empty() && !is_last_) {
    const absl::StatusOr<Rings::Input> block = rings_.Read();
    if (absl::IsCancelled(block.status())) break;
    IQRM_RETURN_IF_ERROR(block.status());
    unread_ = block->bytes;
    is_last_ = block->is_last;
    last_has_bytes_ = is_last_ && !unread_.empty();
    IQRM_RETURN_IF_ERROR(Consume(0));
  }
  return absl::OkStatus();
}

absl::StatusOr<std::span<std::byte>> RingStream::Room() {
  if (output_.empty()) {
    IQRM_ASSIGN_OR_RETURN(output_, rings_.Claim());
  }
  return output_.subspan(written_);
}

}  // namespace iqrm
