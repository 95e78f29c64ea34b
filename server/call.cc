#include "server/call.h"

#include <utility>

#include "proto/completion.h"
#include "proto/conversions.h"

namespace iqrm {
namespace {

// A stream stops reading when it holds this much, and HTTP/2 flow control then
// slows its client down.
constexpr size_t kMaxHeldMessages = 32;
constexpr size_t kMaxHeldBytes = size_t{4} << 20;

}  // namespace

Call::Call(Rpc rpc, MaskService& service)
    : rpc_(rpc),
      service_(service),
      handler_(rpc, service.options(), service.metrics()) {}

void Call::Start() {
  const std::lock_guard lock(mutex_);
  started_ = true;
  started_at_ = Clock::now();
  client_ = context_.peer();
  service_.metrics().RecordCallStarted(rpc_);
  // The end of a call that was cancelled early can overtake its start.
  if (finished_) RecordOutcome(final_code_);
  Step();
}

void Call::Advance() {
  const std::lock_guard lock(mutex_);
  Step();
}

void Call::OnEnd() {
  const std::lock_guard lock(mutex_);
  finished_ = true;
  if (context_.IsCancelled()) {
    // The client's own timer can cancel the call just before ours would.
    const auto soon =
        std::chrono::system_clock::now() + std::chrono::milliseconds(10);
    final_code_ = context_.deadline() <= soon
                      ? absl::StatusCode::kDeadlineExceeded
                      : absl::StatusCode::kCancelled;
  }
  for (size_t i = 0; i < inbox_.size(); ++i) {
    service_.metrics().RecordRejection(Rejection::kExpired);
  }
  DropMessages();
  if (started_) RecordOutcome(final_code_);
}

void Call::OnRead(bool ok) {
  const std::lock_guard lock(mutex_);
  reading_ = false;
  input_ended_ = !ok || rpc_ == Rpc::kComputeMask;
  if (ok && !finished_) {
    held_bytes_ += incoming_.Length();
    inbox_.emplace_back(Message{.arrived = Clock::now()})
        .bytes.Swap(&incoming_);
    service_.metrics().RecordMessageReceived(rpc_);
    service_.metrics().AddToQueueDepth(1);
  }
  Step();
}

void Call::OnWritten(bool ok) {
  const std::lock_guard lock(mutex_);
  writing_ = false;
  if (!ok) {
    failure_ = absl::CancelledError("the client has gone");
    outbox_.clear();
  }
  Step();
}

void Call::Work() {
  std::unique_lock lock(mutex_);
  if (context_.deadline() <= std::chrono::system_clock::now()) {
    failure_ = absl::DeadlineExceededError("the deadline passed in the queue");
  }
  if (!finished_ && failure_.ok()) {
    std::optional<RequestHandler::Answer> answer;
    if (inbox_.empty()) {
      answer = handler_.AbandonBlock();
    } else {
      Message message = TakeMessage();
      lock.unlock();
      answer = handler_.Handle(message.bytes, Clock::now() - message.arrived);
      message.bytes.Clear();
      lock.lock();
    }
    in_block_ = handler_.in_block();
    if (answer && !finished_) Deliver(*std::move(answer));
  }
  working_ = false;
  Step();
}

void Call::Step() {
  if (!started_ || finished_) return;
  if (!working_ && failure_.ok() &&
      (!inbox_.empty() || (input_ended_ && in_block_))) {
    Schedule();
  }
  if (!writing_ && !outbox_.empty()) {
    Write();
  } else if (const auto outcome = writing_ ? std::nullopt : Outcome()) {
    Finish(*outcome);
  }
  if (!finished_ && !reading_ && WantsToRead()) {
    reading_ = true;
    stream_.Read(
        &incoming_,
        WhenDone([this, self = shared_from_this()](bool ok) { OnRead(ok); }));
  }
}

bool Call::WantsToRead() const {
  if (input_ended_ || !failure_.ok()) return false;
  if (rpc_ == Rpc::kComputeMask) return true;
  // A drain takes no new request, but finishes a block that has begun.
  if (service_.draining()) return in_block_ && !working_;
  return inbox_.size() + outbox_.size() < kMaxHeldMessages &&
         held_bytes_ < kMaxHeldBytes;
}

void Call::Schedule() {
  WorkerPool::Task task = [this, self = shared_from_this()] { Work(); };
  if (rpc_ == Rpc::kStreamMasks) {
    service_.workers().Submit(client_, std::move(task));
  } else if (!service_.workers().TrySubmit(client_, std::move(task))) {
    service_.metrics().RecordRejection(Rejection::kOverload);
    failure_ = absl::UnavailableError("the server's queue is full");
    DropMessages();
    return;
  }
  working_ = true;
}

void Call::Write() {
  writing_ = true;
  grpc::ByteBuffer answer;
  answer.Swap(&outbox_.front());
  outbox_.pop_front();
  held_bytes_ -= answer.Length();
  service_.metrics().RecordMessageSent(rpc_);
  Completion* const tag =
      WhenDone([this, self = shared_from_this()](bool ok) { OnWritten(ok); });
  if (rpc_ == Rpc::kComputeMask) {
    finished_ = true;
    RecordOutcome(absl::StatusCode::kOk);
    stream_.WriteAndFinish(answer, {}, grpc::Status::OK, tag);
    return;
  }
  // Answers that are ready together leave in one packet.
  grpc::WriteOptions options;
  if (!outbox_.empty()) options.set_buffer_hint();
  stream_.Write(answer, options, tag);
}

std::optional<absl::Status> Call::Outcome() const {
  if (!failure_.ok()) return failure_;
  if (working_ || in_block_) return std::nullopt;
  if (rpc_ == Rpc::kComputeMask) {
    if (!input_ended_) return std::nullopt;
    return absl::InvalidArgumentError("message: the call has no request");
  }
  if (input_ended_) return absl::OkStatus();
  if (!service_.draining()) return std::nullopt;
  return absl::UnavailableError("the server is stopping");
}

void Call::Finish(const absl::Status& status) {
  finished_ = true;
  final_code_ = status.code();
  // Only OnEnd can tell a client that closed from one that vanished.
  if (!failure_.ok()) RecordOutcome(final_code_);
  stream_.Finish(ToGrpc(status),
                 WhenDone([self = shared_from_this()](bool) {}));
}

void Call::Deliver(RequestHandler::Answer answer) {
  if (!answer.ok()) {
    failure_ = answer.status();
    return;
  }
  held_bytes_ += answer->Length();
  outbox_.emplace_back().Swap(&*answer);
}

void Call::RecordOutcome(absl::StatusCode code) {
  if (std::exchange(recorded_, true)) return;
  service_.metrics().RecordCallHandled(rpc_, code, Clock::now() - started_at_);
}

void Call::DropMessages() {
  while (!inbox_.empty()) TakeMessage();
}

Call::Message Call::TakeMessage() {
  Message message{.arrived = inbox_.front().arrived};
  message.bytes.Swap(&inbox_.front().bytes);
  inbox_.pop_front();
  held_bytes_ -= message.bytes.Length();
  service_.metrics().AddToQueueDepth(-1);
  return message;
}

}  // namespace iqrm
