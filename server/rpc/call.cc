#include "server/rpc/call.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "proto/connection/batch.h"
#include "proto/connection/completion.h"
#include "proto/conversions.h"
#include "server/base/logging.h"

namespace iqrm {
namespace {

// What gRPC holds for a call: its state, and a flow-control window of data.
constexpr size_t kBytesPerCall = size_t{96} << 10;

// A stream stops reading when it holds this much, and HTTP/2 flow control then
// slows its client down.
constexpr size_t kMaxHeldMessages = 32;
constexpr size_t kMaxHeldBytes = size_t{4} << 20;

size_t BytesIn(const std::deque<grpc::ByteBuffer>& messages) {
  size_t bytes = 0;
  for (const grpc::ByteBuffer& message : messages) bytes += message.Length();
  return bytes;
}

}  // namespace

void Call::Start() {
  const std::lock_guard lock(mutex_);
  shared_.metrics.RecordCallStarted(rpc_);
  failure_ = Admit();
  if (!failure_.ok()) {
    shared_.metrics.RecordRejection(RejectionFor(failure_));
    WarnSparingly(absl::StrCat("refused a call from ", client_, ": ",
                               failure_.message()));
  }
  Step();
}

absl::Status Call::Admit() {
  if (!memory_.TryTake(kBytesPerCall)) return OutOfMemory();
  return shared_.authenticator.Check(context());
}

// A stream can outlast its credentials. Its client may have new ones by now, so
// the code is one that has it try again.
void Call::Readmit() {
  if (finished_ || !failure_.ok()) return;
  const absl::Status verdict = shared_.authenticator.Check(context());
  if (verdict.ok()) return;
  failure_ = absl::UnavailableError(absl::StrCat(
      "the call's credentials no longer hold: ", verdict.message()));
  shared_.metrics.RecordRejection(Rejection::kUnauthenticated);
  WarnSparingly(
      absl::StrCat("ended a call from ", client_, ": ", failure_.message()));
  DropMessages();
}

void Call::Advance() {
  std::unique_lock lock(mutex_);
  Readmit();
  if (!IsStalled()) return Step();
  evicted_ = true;
  shared_.metrics.RecordRejection(Rejection::kStalled);
  WarnSparingly(
      absl::StrCat("cancelled a call from ", client_, ", which ",
                   writing_ ? "takes no answers" : "left a request half sent"));
  lock.unlock();
  Cancel();
}

// A stream that is merely idle holds nothing, and may stay.
bool Call::IsStalled() const {
  const bool awaits_rest =
      reading_ && !working_ && (in_block_ || rpc_ == Rpc::kComputeMask);
  return (writing_ || awaits_rest) && !evicted_ &&
         Clock::now() - client_acted_at_ > shared_.options.stall_timeout;
}

void Call::OnEnd() {
  const std::lock_guard lock(mutex_);
  finished_ = true;
  if (context().IsCancelled()) {
    // The client's own timer can cancel the call just before ours would.
    const auto soon =
        std::chrono::system_clock::now() + std::chrono::milliseconds(10);
    final_code_ = context().deadline() <= soon
                      ? absl::StatusCode::kDeadlineExceeded
                      : absl::StatusCode::kCancelled;
  }
  for (size_t i = 0; i < inbox_.size(); ++i) {
    shared_.metrics.RecordRejection(Rejection::kExpired);
  }
  DropMessages();
  RecordOutcome(final_code_);
}

void Call::OnRead(bool ok) {
  const std::lock_guard lock(mutex_);
  reading_ = false;
  input_ended_ = !ok || rpc_ == Rpc::kComputeMask;
  if (ok && !finished_) {
    if (!writing_) client_acted_at_ = Clock::now();
    shared_.metrics.RecordMessageReceived(rpc_);
    if (rpc_ == Rpc::kComputeMask || !IsBatch(incoming_)) {
      Receive(incoming_);
    } else if (auto messages = SplitBatch(incoming_); messages.ok()) {
      takes_batches_ = true;
      for (grpc::ByteBuffer& each : *messages) Receive(each);
    } else {
      // Nobody can tell how many answers the client awaits.
      failure_ = messages.status();
      shared_.metrics.RecordRejection(RejectionFor(failure_));
    }
    incoming_.Clear();
  }
  Step();
}

void Call::Receive(grpc::ByteBuffer& bytes) {
  Message& message = inbox_.emplace_back(Message{.arrived = Clock::now()});
  message.bytes.Swap(&bytes);
  Screen(rpc_, shared_.options, memory_, message);
  shared_.metrics.AddToQueueDepth(1);
}

void Call::OnWritten(bool ok) {
  const std::lock_guard lock(mutex_);
  writing_ = false;
  client_acted_at_ = Clock::now();
  memory_.Return(outbox_.front().Length());
  outbox_.pop_front();
  if (!ok) {
    failure_ = absl::CancelledError("the client has gone");
    outbox_.clear();
  }
  Step();
}

void Call::Work() {
  std::unique_lock lock(mutex_);
  if (context().deadline() <= std::chrono::system_clock::now()) {
    failure_ = absl::DeadlineExceededError("the deadline passed in the queue");
  }
  // Light requests that wait together are answered together, in one packet.
  for (bool more = true; more && !finished_ && failure_.ok();) {
    std::optional<RequestHandler::Answer> answer;
    if (inbox_.empty()) {
      answer = handler_.AbandonBlock();
    } else {
      const Message message = TakeMessage();
      lock.unlock();
      answer = handler_.Handle(message);
      lock.lock();
    }
    // Time in our own queue is not the client's stall.
    if (!writing_) client_acted_at_ = Clock::now();
    in_block_ = handler_.in_block();
    if (answer && !finished_) Deliver(*std::move(answer));
    more = IsNextLight();
  }
  working_ = false;
  Step();
}

void Call::Step() {
  if (finished_) return;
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
    stream().Read(
        &incoming_,
        WhenDone([this, self = shared_from_this()](bool ok) { OnRead(ok); }));
  }
}

bool Call::WantsToRead() const {
  if (input_ended_ || !failure_.ok()) return false;
  if (rpc_ == Rpc::kComputeMask) return true;
  // A drain takes no new request, but finishes a block that has begun.
  if (shared_.draining) return in_block_ && !working_;
  const size_t held = inbox_.size() + outbox_.size();
  return held == 0 ||
         (held < kMaxHeldMessages && memory_.bytes() < kMaxHeldBytes &&
          shared_.memory.is_ample());
}

bool Call::IsNextLight() const {
  return !in_block_ && !inbox_.empty() && inbox_.front().is_light;
}

void Call::Schedule() {
  WorkerPool::Task task = [this, self = shared_from_this()] { Work(); };
  if (rpc_ == Rpc::kStreamMasks) {
    // Waking a worker costs more than a light request. So an I/O thread works
    // for one call itself, and hands on those that come meanwhile.
    if (!IsNextLight() || !PutOff(task)) {
      shared_.workers.Submit(client_, std::move(task));
    }
  } else if (!inbox_.front().refusal.ok()) {
    // A refusal needs no worker, and should not wait for one.
    return Deliver(*handler_.Handle(TakeMessage()));
  } else if (!shared_.workers.TrySubmit(client_, std::move(task))) {
    shared_.metrics.RecordRejection(Rejection::kOverload);
    failure_ =
        absl::UnavailableError("the server is overloaded: its queue is full");
    return DropMessages();
  }
  working_ = true;
}

void Call::Write() {
  writing_ = true;
  shared_.metrics.RecordMessageSent(rpc_);
  Completion* const tag =
      WhenDone([this, self = shared_from_this()](bool ok) { OnWritten(ok); });
  if (rpc_ == Rpc::kComputeMask) {
    finished_ = true;
    RecordOutcome(absl::StatusCode::kOk);
    stream().WriteAndFinish(outbox_.front(), {}, grpc::Status::OK, tag);
    return;
  }
  if (takes_batches_) {
    memory_.Return(BytesIn(outbox_));
    JoinFirst(outbox_);
    memory_.Take(BytesIn(outbox_));
  }
  // Answers that are ready together leave in one packet. The first carries the
  // headers, and gRPC would not report it written until some other write.
  grpc::WriteOptions options;
  if (std::exchange(wrote_, true) && outbox_.size() > 1) {
    options.set_buffer_hint();
  }
  stream().Write(outbox_.front(), options, tag);
}

std::optional<absl::Status> Call::Outcome() const {
  if (!failure_.ok()) return failure_;
  if (working_ || in_block_) return std::nullopt;
  if (rpc_ == Rpc::kComputeMask) {
    if (!input_ended_) return std::nullopt;
    return absl::InvalidArgumentError("message: the call has no request");
  }
  if (input_ended_) return absl::OkStatus();
  if (!shared_.draining) return std::nullopt;
  return absl::UnavailableError("the server is stopping");
}

void Call::Finish(const absl::Status& status) {
  finished_ = true;
  final_code_ = status.code();
  // Only OnEnd can tell a client that closed from one that vanished.
  if (!failure_.ok()) RecordOutcome(final_code_);
  stream().Finish(ToGrpc(status),
                  WhenDone([self = shared_from_this()](bool) {}));
}

void Call::Deliver(RequestHandler::Answer answer) {
  if (!answer.ok()) {
    failure_ = answer.status();
    return;
  }
  memory_.Take(answer->Length());
  outbox_.emplace_back().Swap(&*answer);
}

void Call::RecordOutcome(absl::StatusCode code) {
  if (std::exchange(recorded_, true)) return;
  shared_.metrics.RecordCallHandled(rpc_, code, Clock::now() - started_at_);
}

void Call::DropMessages() {
  while (!inbox_.empty()) TakeMessage();
}

Message Call::TakeMessage() {
  Message message = std::move(inbox_.front());
  inbox_.pop_front();
  memory_.Return(message.bytes.Length());
  shared_.metrics.AddToQueueDepth(-1);
  return message;
}

}  // namespace iqrm
