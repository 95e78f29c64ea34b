// Carries calls over streams, and gives each one result by its deadline.

#ifndef IQRM_CLIENT_LIBRARY_TRANSPORT_H_
#define IQRM_CLIENT_LIBRARY_TRANSPORT_H_

#include <memory>
#include <mutex>
#include <optional>
#include <thread>

#include "client/library/alarm.h"
#include "client/library/connector.h"
#include "client/library/outcomes.h"
#include "client/library/service_health.h"
#include "client/library/stream_pool.h"

namespace iqrm {

// A call whose stream breaks is sent again, and one that gets no answer for a
// third of its time is also sent to the next replica. When that fails too the
// service counts as down, and calls end at once until a probe gets through.
// Thread-safe. Results are delivered on its own thread.
class Transport final : private Stream::Listener {
 public:
  struct KnownPolicy {
    std::shared_ptr<const Policy> policy;  // The latest that the service gave.
    bool is_heard;                         // Otherwise it is empty.
    bool is_worth_asking;  // It is not recent, and the service may be up.
  };

  Transport(std::unique_ptr<Connector> connector, bool fallback);
  // Waits until every call has had its result.
  ~Transport();

  // Only a call for a mask brings its messages. Those that are submitted
  // together leave in one write, at the next Flush.
  void Submit(PendingCall call);
  void Flush();
  // Sends a call soon, from its own thread, or else counts it as a fallback.
  void Report(PendingCall call);
  KnownPolicy policy() const;
  Outcomes& outcomes() { return outcomes_; }

 private:
  void OnStart(Stream& stream) override;
  void OnAnswer(Stream& stream, const CallPointer& call,
                grpc::ByteBuffer& answer) override;
  void OnEnd(Stream& stream, const absl::Status& status) override;
  void AfterEvent() override;
  void Tick();

  // These need `mutex_`.
  void Attempt(const CallPointer& call);
  void Place(const CallPointer& call);
  void OnFailure(const Stream& stream, const CallPointer& call,
                 const absl::Status& status);
  void End(PendingCall& call, absl::StatusOr<MaskResult> result,
           Outcomes::Source source = Outcomes::kAsGiven);
  void GiveUp(PendingCall& call);
  bool IsDown() const;
  bool HasTriedEnough(const PendingCall& call, Clock::time_point now) const;
  void Probe();
  void ReviewWaiting(Clock::time_point now);
  void ReviewStream(Stream& stream, Clock::time_point now);

  const std::unique_ptr<Connector> connector_;
  const bool fallback_;
  grpc::CompletionQueue queue_;
  Outcomes outcomes_;

  mutable std::mutex mutex_;
  StreamPool streams_{*connector_, queue_, mutex_, *this};
  Calls waiting_;
  ServiceHealth health_{connector_->uses_tls()};
  CallPointer probe_;  // The latest that was sent to end an outage.
  std::shared_ptr<const Policy> policy_ = std::make_shared<Policy>();
  std::optional<Clock::time_point> policy_heard_;
  Alarm alarm_{queue_, [this] { Tick(); }};
  bool closing_ = false;

  std::thread thread_;
};

}  // namespace iqrm

#endif  // IQRM_CLIENT_LIBRARY_TRANSPORT_H_
