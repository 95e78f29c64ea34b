// One StreamMasks call: writes requests as they come, and pairs each answer
// with the oldest request that has none.

#ifndef IQRM_CLIENT_LIBRARY_STREAM_H_
#define IQRM_CLIENT_LIBRARY_STREAM_H_

#include <chrono>
#include <deque>
#include <memory>
#include <mutex>
#include <string>

#include "client/library/connector.h"
#include "client/library/pending_call.h"
#include "grpcpp/generic/generic_stub.h"
#include "proto/connection/rpc.h"

namespace iqrm {

// All but Listener's methods need the mutex that the stream is given.
class Stream : public std::enable_shared_from_this<Stream> {
 public:
  // Called on the completion queue's thread, with the mutex held.
  class Listener {
   public:
    // The stream has its replica, and has sent nothing yet.
    virtual void OnStart(Stream& stream) = 0;
    virtual void OnAnswer(Stream& stream, const CallPointer& call,
                          grpc::ByteBuffer& answer) = 0;
    virtual void OnEnd(Stream& stream, const absl::Status& status) = 0;
    // Called after each event, when the mutex has been released.
    virtual void AfterEvent() = 0;

   protected:
    ~Listener() = default;
  };

  Stream(std::mutex& mutex, Listener& listener)
      : mutex_(mutex), listener_(listener) {}

  void Start(const Link& link, grpc::CompletionQueue& queue);
  void Add(CallPointer call);
  // Writes what has been added.
  void Flush();
  // Takes no more calls, and ends when those that it has are answered.
  void Close();
  void Cancel();

  bool is_open() const { return !closed_; }
  // The replica's address; empty until the stream has started.
  const std::string& peer() const { return peer_; }
  bool is_proxied() const { return is_proxied_; }
  size_t flushes() const { return flushes_; }
  size_t bytes_taken() const { return bytes_taken_; }
  Clock::time_point started_at() const { return started_at_; }
  // When the server last showed life: by an answer, or by taking bulk data.
  Clock::time_point moved_at() const { return moved_at_; }
  const Calls& unanswered() const { return unanswered_; }

  void NoteRevision(unsigned revision) {
    takes_batches_ = revision >= kBatchRevision;
  }
  // What its replica last told it.
  const std::shared_ptr<const Policy>& policy() const { return policy_; }
  void set_policy(std::shared_ptr<const Policy> policy) {
    policy_ = std::move(policy);
  }

 private:
  void* Then(void (Stream::*handler)(bool ok));
  void Read();
  void WriteNext();
  void OnStarted(bool ok);
  void OnWritten(bool ok);
  void OnRead(bool ok);
  void Pair(grpc::ByteBuffer& answer);
  void Distrust();
  void OnFinished(bool ok);

  std::mutex& mutex_;
  Listener& listener_;
  // The context holds it too, but lets go where ThreadSanitizer cannot see.
  std::shared_ptr<grpc::Channel> channel_;
  grpc::ClientContext context_;
  std::unique_ptr<grpc::GenericClientAsyncReaderWriter> rpc_;
  const Clock::time_point started_at_ = Clock::now();
  Clock::time_point moved_at_ = started_at_;

  std::string peer_;
  std::shared_ptr<const Policy> policy_;
  std::deque<grpc::ByteBuffer> unsent_;
  Calls unanswered_;
  size_t flushes_ = 0, bytes_taken_ = 0;
  bool has_new_ = false;  // Calls, since the last flush.
  grpc::ByteBuffer answer_;
  grpc::Status status_;
  bool closed_ = false, is_proxied_ = false;
  bool can_write_ = false;  // Started, not broken, and no write under way.
  bool ending_ = false, is_distrusted_ = false, takes_batches_ = false;
};

}  // namespace iqrm

#endif  // IQRM_CLIENT_LIBRARY_STREAM_H_
