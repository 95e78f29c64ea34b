#include "client/transport.h"

#include <algorithm>

#include "proto/completion.h"
#include "proto/conversions.h"
#include "proto/wire.h"

namespace iqrm {
namespace {

// gRPC picks a replica for each stream, not each message, so streams are kept
// short. Opening one costs about as much as one call.
constexpr size_t kCallsPerStream = 32;
constexpr auto kStreamLifetime = std::chrono::seconds(5);

// How long a closing client waits for the server to end its streams.
constexpr auto kGoodbye = std::chrono::milliseconds(100);

gpr_timespec ToGpr(Clock::time_point time) {
  const std::chrono::nanoseconds left = time - Clock::now();
  return gpr_time_add(gpr_now(GPR_CLOCK_MONOTONIC),
                      gpr_time_from_nanos(left.count(), GPR_TIMESPAN));
}

}  // namespace

Transport::Transport(const std::shared_ptr<grpc::Channel>& channel)
    : stub_(channel), thread_([this] { RunCompletions(queue_); }) {}

Transport::~Transport() {
  {
    std::unique_lock lock(mutex_);
    const auto no_streams = [this] { return streams_.empty(); };
    changed_.wait(lock, [this] { return calls_in_flight_ == 0; });
    for (const auto& stream : streams_) stream->Close();
    changed_.wait_for(lock, kGoodbye, no_streams);
    for (const auto& stream : streams_) stream->Cancel();
    changed_.wait(lock, no_streams);
    alarm_.reset();
  }
  queue_.Shutdown();
  thread_.join();
}

void Transport::Submit(PendingCall call) {
  const std::lock_guard lock(mutex_);
  ++calls_in_flight_;
  WakeBy(call.deadline);
  CurrentStream().Add(std::make_shared<PendingCall>(std::move(call)));
}

Stream& Transport::CurrentStream() {
  if (!streams_.empty()) {
    Stream& newest = *streams_.back();
    if (newest.is_open() && newest.calls_taken() < kCallsPerStream &&
        Clock::now() - newest.started_at() < kStreamLifetime) {
      return newest;
    }
    newest.Close();
  }
  Stream& stream = *streams_.emplace_back(
      std::make_shared<Stream>(mutex_, static_cast<Listener&>(*this)));
  stream.Start(stub_, queue_);
  return stream;
}

void Transport::OnAnswer(PendingCall& call, grpc::ByteBuffer& answer) {
  v1::StreamMasksResponse response;
  Complete(call, Parse(answer, response)
                     ? FromProto(response)
                     : absl::InternalError("the answer cannot be parsed"));
}

void Transport::OnEnd(Stream& stream, const absl::Status& status) {
  for (const auto& call : stream.unanswered()) {
    Complete(*call, status.ok() ? absl::UnavailableError(
                                      "the stream ended without an answer")
                                : status);
  }
  std::erase_if(streams_, [&](const auto& s) { return s.get() == &stream; });
  changed_.notify_all();
}

void Transport::Complete(PendingCall& call, absl::StatusOr<MaskResult> result) {
  if (!call.done) return;
  ready_.emplace_back(std::exchange(call.done, nullptr), std::move(result));
  call.messages.clear();
}

void Transport::AfterEvent() {
  if (ready_.empty()) return;
  for (auto& [done, result] : ready_) done(std::move(result));
  const size_t delivered = ready_.size();
  ready_.clear();
  const std::lock_guard lock(mutex_);
  calls_in_flight_ -= delivered;
  if (calls_in_flight_ == 0) changed_.notify_all();
}

void Transport::WakeBy(Clock::time_point time) {
  if (time >= alarm_time_) return;
  alarm_time_ = time;
  // Replacing the alarm cancels it.
  alarm_ = std::make_unique<grpc::Alarm>();
  alarm_->Set(&queue_, ToGpr(time), WhenDone([this](bool fired) {
    if (!fired) return;
    {
      const std::lock_guard lock(mutex_);
      alarm_time_ = Clock::time_point::max();
      ExpireCalls();
    }
    AfterEvent();
  }));
}

void Transport::ExpireCalls() {
  const Clock::time_point now = Clock::now();
  Clock::time_point next = Clock::time_point::max();
  for (const auto& stream : streams_) {
    bool awaited = false;
    for (const auto& call : stream->unanswered()) {
      if (call->deadline <= now) {
        Complete(*call, absl::DeadlineExceededError(
                            "no answer came before the deadline"));
        stream->Close();
      }
      if (call->done) next = std::min(next, call->deadline);
      awaited |= call->done != nullptr;
    }
    // Spares the server the work that nobody waits for.
    if (!awaited && !stream->unanswered().empty()) stream->Cancel();
  }
  WakeBy(next);
}

}  // namespace iqrm
