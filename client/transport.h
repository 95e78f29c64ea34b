// Carries calls over streams, and gives each one result by its deadline.

#ifndef IQRM_CLIENT_TRANSPORT_H_
#define IQRM_CLIENT_TRANSPORT_H_

#include <condition_variable>
#include <memory>
#include <mutex>
#include <thread>
#include <utility>
#include <vector>

#include "client/stream.h"
#include "grpcpp/alarm.h"
#include "grpcpp/channel.h"

namespace iqrm {

// Thread-safe. Results are delivered on its own thread.
class Transport final : private Stream::Listener {
 public:
  explicit Transport(const std::shared_ptr<grpc::Channel>& channel);
  // Waits until every call has had its result.
  ~Transport();

  void Submit(PendingCall call);

 private:
  void OnAnswer(PendingCall& call, grpc::ByteBuffer& answer) override;
  void OnEnd(Stream& stream, const absl::Status& status) override;
  void AfterEvent() override;

  // These need `mutex_`.
  Stream& CurrentStream();
  void Complete(PendingCall& call, absl::StatusOr<MaskResult> result);
  void WakeBy(Clock::time_point time);
  void ExpireCalls();

  grpc::GenericStub stub_;
  grpc::CompletionQueue queue_;

  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<std::shared_ptr<Stream>> streams_;  // The newest is last.
  size_t calls_in_flight_ = 0;
  std::unique_ptr<grpc::Alarm> alarm_;
  Clock::time_point alarm_time_ = Clock::time_point::max();

  // Results that wait for the mutex to be released. Only `thread_` uses it.
  std::vector<std::pair<Client::Callback, absl::StatusOr<MaskResult>>> ready_;
  std::thread thread_;
};

}  // namespace iqrm

#endif  // IQRM_CLIENT_TRANSPORT_H_
