#include "client/library/stream.h"

#include <utility>

#include "proto/connection/batch.h"
#include "proto/connection/completion.h"
#include "proto/connection/wire.h"
#include "proto/conversions.h"

namespace iqrm {

namespace {

constexpr size_t kSocketBytes = 64 << 10;

}  // namespace

void* Stream::Then(void (Stream::*handler)(bool ok)) {
  return WhenDone([self = shared_from_this(), handler](bool ok) {
    {
      const std::lock_guard lock(self->mutex_);
      ((*self).*handler)(ok);
    }
    self->listener_.AfterEvent();
  });
}

void Stream::Start(const Link& link, grpc::CompletionQueue& queue) {
  if (!link.token.empty()) {
    context_.AddMetadata("authorization", "Bearer " + link.token);
  }
  channel_ = link.channel;
  rpc_ = grpc::GenericStub(channel_).PrepareCall(&context_, kStreamMasksPath,
                                                 &queue);
  rpc_->StartCall(Then(&Stream::OnStarted));
}

void Stream::Add(CallPointer call) {
  // A ByteBuffer's copy shares its bytes.
  unsent_.insert(unsent_.end(), call->messages.begin(), call->messages.end());
  bytes_taken_ += call->bytes;
  unanswered_.push_back(std::move(call));
  has_new_ = true;
}

void Stream::Flush() {
  flushes_ += std::exchange(has_new_, false);
  WriteNext();
}

void Stream::Close() {
  closed_ = true;
  WriteNext();
}

void Stream::Cancel() {
  closed_ = ending_ = true;
  unsent_.clear();
  context_.TryCancel();
}

void Stream::Read() { rpc_->Read(&answer_, Then(&Stream::OnRead)); }

void Stream::WriteNext() {
  if (!can_write_ || ending_) return;
  if (!unsent_.empty()) {
    can_write_ = false;
    // Small writes fit the socket of a frozen replica for a long time.
    if (unsent_.front().Length() > kSocketBytes) moved_at_ = Clock::now();
    // Requests that are ready together leave in one message, or one packet.
    if (takes_batches_) JoinFirst(unsent_);
    grpc::WriteOptions options;
    if (unsent_.size() > 1) options.set_buffer_hint();
    rpc_->Write(unsent_.front(), options, Then(&Stream::OnWritten));
    unsent_.pop_front();
  } else if (closed_) {
    ending_ = true;
    rpc_->WritesDone(Then(&Stream::OnWritten));
  }
}

void Stream::OnStarted(bool ok) {
  // After a failed start or write, it is the read that learns of the end.
  Read();
  if (ok) {
    peer_ = context_.peer();
    listener_.OnStart(*this);
  }
  OnWritten(ok);
}

void Stream::OnWritten(bool ok) {
  can_write_ = ok;
  if (!ok) closed_ = true;
  WriteNext();
}

void Stream::OnRead(bool ok) {
  if (!ok) {
    closed_ = ending_ = true;
    rpc_->Finish(&status_, Then(&Stream::OnFinished));
    return;
  }
  // Proxies name themselves in this header, and our server does not.
  is_proxied_ = context_.GetServerInitialMetadata().contains("server");
  if (!IsBatch(answer_)) {
    Pair(answer_);
  } else if (auto answers = SplitBatch(answer_); answers.ok()) {
    for (grpc::ByteBuffer& each : *answers) Pair(each);
  } else {
    Distrust();
  }
  Read();
}

void Stream::Pair(grpc::ByteBuffer& answer) {
  if (unanswered_.empty() || is_distrusted_) return Distrust();
  const CallPointer call = std::move(unanswered_.front());
  unanswered_.pop_front();
  moved_at_ = Clock::now();
  listener_.OnAnswer(*this, call, answer);
}

// Later answers might be paired with the wrong calls.
void Stream::Distrust() {
  is_distrusted_ = true;
  Cancel();
}

void Stream::OnFinished(bool) { listener_.OnEnd(*this, FromGrpc(status_)); }

}  // namespace iqrm
