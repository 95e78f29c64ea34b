#include "client/library/transport.h"

#include <algorithm>
#include <utility>

#include "proto/connection/completion.h"
#include "proto/connection/wire.h"
#include "proto/conversions.h"

namespace iqrm {
namespace {

using namespace std::chrono_literals;

// A call passes a silent replica by, unless that is all it ever gets.
constexpr int kMaxDetours = 8;
// With a fallback at hand, a service that refuses is tried only this long.
constexpr auto kLongestWaitToFallBack = 1s;
constexpr auto kProbeDeadline = 3s;
// Every answer confirms the policy. This is longer than any block.
constexpr auto kPolicyStands = 30s;
// Reports wait this long for each other, and keep out of their node's way.
constexpr auto kReportDelay = 10ms;

Clock::duration Patience(const PendingCall& call) {
  return (call.deadline - call.started) / 3;
}

// The first retries are immediate, because they go to other replicas.
Clock::duration Backoff(int attempts) {
  return attempts < 3 ? 0ms
                      : std::min(5ms * (1 << std::min(attempts - 3, 6)), 200ms);
}

grpc::ByteBuffer PolicyQuestion() {
  v1::StreamMasksRequest message;
  message.set_policy_only(true);
  return Serialize(message);
}

// Gives the call the replica's policy, unless its block was reduced under
// another and lacks what this one needs. Returns whether the result is of use:
// an earlier release also skips the fields that it does not know, and any
// replica seeks no pulses in a block that it cannot hold.
bool Reconcile(const MaskResult& result, unsigned revision,
               const Stream& stream, PendingCall& call) {
  if (stream.policy() && stream.policy() != call.policy &&
      *stream.policy() != *call.policy) {
    if (call.was_reduced && !IsPlain(result.applied)) return false;
    call.policy = stream.policy();
  }
  return revision >= call.needs_revision &&
         (KeepsPulses(result.applied) || !call.keeps_pulses);
}

}  // namespace

Transport::Transport(std::unique_ptr<Connector> connector, bool fallback)
    : connector_(std::move(connector)),
      fallback_(fallback),
      thread_([this] { RunCompletions(queue_); }) {}

Transport::~Transport() {
  outcomes_.WaitForAll();
  {
    std::unique_lock lock(mutex_);
    closing_ = true;
    alarm_.Stop();
    streams_.CloseAll(lock);
  }
  queue_.Shutdown();
  thread_.join();
}

void Transport::Submit(PendingCall pending) {
  const auto call = std::make_shared<PendingCall>(std::move(pending));
  if (!call->has_request()) call->messages = {PolicyQuestion()};
  outcomes_.Begin(*call);
  const std::lock_guard lock(mutex_);
  if (call->kind != PendingCall::kProbe && IsDown()) {
    waiting_.push_back(call);
    return alarm_.RingBy(Clock::time_point());
  }
  Attempt(call);
}

void Transport::Flush() {
  const std::lock_guard lock(mutex_);
  streams_.Flush();
}

void Transport::Report(PendingCall pending) {
  if (!outcomes_.TryBeginReport(pending)) return;
  const auto call = std::make_shared<PendingCall>(std::move(pending));
  const std::lock_guard lock(mutex_);
  waiting_.push_back(call);
  alarm_.RingBy(call->started + kReportDelay);
}

Transport::KnownPolicy Transport::policy() const {
  const std::lock_guard lock(mutex_);
  const bool is_recent =
      policy_heard_ && Clock::now() - *policy_heard_ < kPolicyStands;
  return {policy_, policy_heard_.has_value(), !is_recent && !IsDown()};
}

void Transport::Attempt(const CallPointer& call) {
  if (call->attempts++ == 0 && call->has_request()) {
    outcomes_.AddNews(*call);
  }
  call->next_attempt = Clock::now() + Patience(*call);
  Place(call);
  alarm_.RingBy(std::min(call->next_attempt, call->deadline));
}

void Transport::Place(const CallPointer& call) {
  const bool alone = call->kind == PendingCall::kProbe;
  Stream& stream = alone ? streams_.Open() : streams_.For(*call);
  call->carrier = &stream;
  stream.Add(call);
  if (alone) stream.Close();
}

void Transport::OnStart(Stream& stream) {
  const Calls& calls = stream.unanswered();
  if (closing_ || !health_.IsAvoided(stream.peer()) ||
      std::any_of(calls.begin(), calls.end(), [](const CallPointer& call) {
        return call->detours >= kMaxDetours;
      })) {
    return;
  }
  stream.Cancel();
  for (const CallPointer& call : calls) {
    if (!call->done || call->carrier != &stream) continue;
    ++call->detours;
    Place(call);
  }
  streams_.Flush();
}

void Transport::OnAnswer(Stream& stream, const CallPointer& call,
                         grpc::ByteBuffer& answer) {
  health_.NoteAnswer(stream.peer());
  v1::StreamMasksResponse response;
  if (!Parse(answer, response)) {
    stream.Close();
    return OnFailure(stream, call,
                     absl::InternalError("the answer cannot be parsed"));
  }
  stream.NoteRevision(response.revision());
  if (response.has_policy()) {
    stream.set_policy(std::make_shared<Policy>(FromProto(response.policy())));
    policy_ = stream.policy();
  }
  policy_heard_ = Clock::now();
  absl::StatusOr<MaskResult> result =
      call->has_request() ? FromProto(response) : MaskResult();
  if (!result.ok() && IsPassing(result.status(), /*of_stream=*/false)) {
    stream.Close();  // The next attempt should go to another replica.
    return OnFailure(stream, call, result.status());
  }
  health_.MarkUp();
  const bool redo = call->has_request() && result.ok() &&
                    !Reconcile(*result, response.revision(), stream, *call);
  End(*call, std::move(result), redo ? Outcomes::kRedone : Outcomes::kAsGiven);
}

void Transport::OnEnd(Stream& stream, const absl::Status& ended) {
  const absl::Status status = health_.Diagnose(ended);
  for (const CallPointer& call : stream.unanswered()) {
    if (IsPassing(status, /*of_stream=*/true)) {
      OnFailure(stream, call, status);
    } else if (call->done) {
      // A refusal must reach the callers, so the fallback stops hiding it.
      health_.MarkUp();
      End(*call, status);
    }
  }
  streams_.Remove(stream);
}

void Transport::AfterEvent() {
  if (!outcomes_.Deliver()) return;
  const std::lock_guard lock(mutex_);
  streams_.Flush();  // A result can be the turn of its beam's next call.
  if (!closing_) streams_.RenewIfIdle();
}

void Transport::OnFailure(const Stream& stream, const CallPointer& call,
                          const absl::Status& status) {
  if (!call->done || call->carrier != &stream || closing_) return;
  call->carrier = nullptr;
  call->last_failure = status;
  call->next_attempt = Clock::now() + Backoff(call->attempts);
  waiting_.push_back(call);
  alarm_.RingBy(std::min(call->next_attempt, call->deadline));
}

void Transport::End(PendingCall& call, absl::StatusOr<MaskResult> result,
                    Outcomes::Source source) {
  if (&call != probe_.get()) {
    return outcomes_.End(call, std::move(result), source);
  }
  call.done = nullptr;  // Nobody waits for it.
}

void Transport::GiveUp(PendingCall& call) {
  absl::Status cause =
      call.attempts == 0 ? health_.outage() : call.last_failure;
  if (cause.ok()) {
    cause = absl::DeadlineExceededError("no answer came before the deadline");
  }
  if (call.attempts > 0) health_.NoteFailure(cause, call.started);
  const bool falls_back = fallback_ && call.kind == PendingCall::kMask;
  End(call, cause, falls_back ? Outcomes::kFallback : Outcomes::kAsGiven);
  // To start a probe.
  if (!health_.outage().ok()) alarm_.RingBy(Clock::time_point());
}

// Without a fallback, any chance of an answer is worth the wait.
bool Transport::IsDown() const {
  return !health_.outage().ok() &&
         (fallback_ || connector_->link().channel->GetState(true) ==
                           GRPC_CHANNEL_TRANSIENT_FAILURE);
}

void Transport::Probe() {
  if (health_.outage().ok() || (probe_ && probe_->done)) return;
  const Clock::time_point now = Clock::now();
  probe_ = std::make_shared<PendingCall>(
      PendingCall{.kind = PendingCall::kProbe,
                  .started = now,
                  .deadline = now + kProbeDeadline,
                  .done = [](const auto&) {},
                  .messages = {PolicyQuestion()}});
  Attempt(probe_);
}

void Transport::Tick() {
  {
    const std::lock_guard lock(mutex_);
    if (closing_) return;
    alarm_.Reset();
    const Clock::time_point now = Clock::now();
    // By index, because a further attempt can add a stream.
    for (size_t i = 0; i < streams_.size(); ++i) ReviewStream(streams_[i], now);
    ReviewWaiting(now);
    Probe();
    streams_.Flush();
  }
  AfterEvent();
}

bool Transport::HasTriedEnough(const PendingCall& call,
                               Clock::time_point now) const {
  if (call.kind == PendingCall::kProbe) return false;
  const Clock::duration allowed =
      std::min<Clock::duration>(Patience(call), kLongestWaitToFallBack);
  return IsDown() ||
         (fallback_ && call.attempts >= 3 && now - call.started >= allowed);
}

void Transport::ReviewWaiting(Clock::time_point now) {
  for (const CallPointer& call : std::exchange(waiting_, {})) {
    if (!call->done) continue;
    if (call->deadline <= now || HasTriedEnough(*call, now)) {
      GiveUp(*call);
    } else if (call->next_attempt <= now) {
      Attempt(call);
    } else {
      waiting_.push_back(call);
      alarm_.RingBy(std::min(call->next_attempt, call->deadline));
    }
  }
}

void Transport::ReviewStream(Stream& stream, Clock::time_point now) {
  bool awaited = false;
  for (const CallPointer& call : stream.unanswered()) {
    if (call->done && call->carrier == &stream) {
      // A moving stream is only busy, and a second copy would add to that.
      const Clock::time_point silent_until =
          std::max(call->next_attempt, stream.moved_at() + Patience(*call));
      if (call->deadline <= now ||
          (silent_until <= now && call->kind != PendingCall::kProbe &&
           IsDown())) {
        stream.Close();
        GiveUp(*call);
      } else if (silent_until <= now) {
        health_.NoteSilence(stream.peer());
        stream.Close();
        if (call->kind == PendingCall::kReport) {
          // Nobody waits for it, and a second copy could be counted too.
          call->next_attempt = call->deadline;
          alarm_.RingBy(call->deadline);
        } else {
          Attempt(call);
        }
      } else {
        alarm_.RingBy(std::min(silent_until, call->deadline));
      }
    }
    awaited |= call->done != nullptr;
  }
  // Spares the server the work that nobody waits for.
  if (!awaited && !stream.unanswered().empty()) stream.Cancel();
}

}  // namespace iqrm
