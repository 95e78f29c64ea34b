#include "client/library/stream_pool.h"

#include <chrono>

namespace iqrm {
namespace {

using namespace std::chrono_literals;

// gRPC picks a replica for each stream, not each message, so a busy client
// moves on after this many writes. Any stream ends in time, for new credentials
// and new replicas.
constexpr size_t kFlushesPerStream = 32;
constexpr auto kStreamLifetime = 20s;
// A proxy may end a stream that has carried too much, as nginx does at 1 MiB,
// and not always at once. So streams carry less behind a proxy, and when a call
// is tried again.
constexpr size_t kMostProxiedBytes = 512 << 10;
// With this many still open, a slow server gets to push back on the newest.
constexpr size_t kBusyStreams = 8;
// How long a closing client waits for the server to end its streams.
constexpr auto kGoodbye = 100ms;

}  // namespace

bool StreamPool::IsFresh(const Stream& stream, Clock::duration lifetime) const {
  return (stream.flushes() < kFlushesPerStream ||
          connector_.has_one_address()) &&
         Clock::now() - stream.started_at() < lifetime;
}

Stream& StreamPool::For(const PendingCall& call) {
  if (current_ && current_->is_open()) {
    is_proxied_ |= current_->is_proxied();
    const size_t bytes = current_->bytes_taken();
    const bool is_too_full = (is_proxied_ || call.attempts > 1) && bytes > 0 &&
                             bytes + call.bytes > kMostProxiedBytes;
    if ((IsFresh(*current_, kStreamLifetime) && !is_too_full) ||
        (streams_.size() >= kBusyStreams && !current_->unanswered().empty())) {
      return *current_;
    }
    current_->Close();
  }
  return *(current_ = &Open());
}

void StreamPool::RenewIfIdle() {
  if (current_ && current_->unanswered().empty() &&
      !IsFresh(*current_, kStreamLifetime / 2)) {
    current_->Close();
    current_ = &Open();
  }
}

Stream& StreamPool::Open() {
  Stream& stream =
      *streams_.emplace_back(std::make_shared<Stream>(mutex_, listener_));
  stream.Start(connector_.link(), queue_);
  return stream;
}

void StreamPool::Flush() {
  for (const auto& stream : streams_) stream->Flush();
}

void StreamPool::Remove(const Stream& ended) {
  if (current_ == &ended) current_ = nullptr;
  std::erase_if(streams_,
                [&](const auto& each) { return each.get() == &ended; });
  removed_.notify_all();
}

void StreamPool::CloseAll(std::unique_lock<std::mutex>& lock) {
  const auto none_left = [this] { return streams_.empty(); };
  for (const auto& stream : streams_) stream->Close();
  removed_.wait_for(lock, kGoodbye, none_left);
  for (const auto& stream : streams_) stream->Cancel();
  removed_.wait(lock, none_left);
}

}  // namespace iqrm
