// Which stream takes the next call.

#ifndef IQRM_CLIENT_LIBRARY_STREAM_POOL_H_
#define IQRM_CLIENT_LIBRARY_STREAM_POOL_H_

#include <condition_variable>
#include <memory>
#include <mutex>
#include <vector>

#include "client/library/connector.h"
#include "client/library/stream.h"

namespace iqrm {

// Needs the mutex that it is given.
class StreamPool {
 public:
  StreamPool(Connector& connector, grpc::CompletionQueue& queue,
             std::mutex& mutex, Stream::Listener& listener)
      : connector_(connector),
        queue_(queue),
        mutex_(mutex),
        listener_(listener) {}

  // The stream that calls share, which is renewed from time to time.
  Stream& For(const PendingCall& call);
  // Renews it early, between calls, so that none waits for that.
  void RenewIfIdle();
  Stream& Open();
  void Flush();
  void Remove(const Stream& ended);
  // Returns when every stream has been removed.
  void CloseAll(std::unique_lock<std::mutex>& lock);

  size_t size() const { return streams_.size(); }
  Stream& operator[](size_t index) { return *streams_[index]; }

 private:
  bool IsFresh(const Stream& stream, Clock::duration lifetime) const;

  Connector& connector_;
  grpc::CompletionQueue& queue_;
  std::mutex& mutex_;
  Stream::Listener& listener_;
  std::vector<std::shared_ptr<Stream>> streams_;
  Stream* current_ = nullptr;
  bool is_proxied_ = false;
  std::condition_variable removed_;
};

}  // namespace iqrm

#endif  // IQRM_CLIENT_LIBRARY_STREAM_POOL_H_
