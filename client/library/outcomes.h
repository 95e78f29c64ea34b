// Gives each call its result, masks here where no server did, and counts.

#ifndef IQRM_CLIENT_LIBRARY_OUTCOMES_H_
#define IQRM_CLIENT_LIBRARY_OUTCOMES_H_

#include <condition_variable>
#include <mutex>
#include <vector>

#include "client/library/pending_call.h"

namespace iqrm {

// End and Deliver belong to the transport's thread. The rest is thread-safe.
class Outcomes {
 public:
  enum Source {
    kAsGiven,
    kRedone,    // The server's mask is of no use, so it is computed here.
    kFallback,  // The status says why no server gave one.
  };

  void Begin(const PendingCall& call);
  // Drops a report, and returns false, when too many are under way.
  bool TryBeginReport(const PendingCall& call);
  // For a call that never began.
  void CountUnsent(const absl::Status& error);
  // Adds what no server has heard of to the call's messages.
  void AddNews(PendingCall& call);

  // Does nothing for a call that has ended.
  void End(PendingCall& call, absl::StatusOr<MaskResult> result,
           Source source = kAsGiven);
  // Runs the callbacks of the calls that have ended, and returns whether there
  // were any. Hold no lock.
  bool Deliver();
  void WaitForAll();

  ClientCounters counters() const;

 private:
  struct Ended {
    Client::Callback done;
    absl::StatusOr<MaskResult> result;
    Source source;
    std::vector<grpc::ByteBuffer> messages;
    std::shared_ptr<const Policy> policy;
  };

  std::vector<Ended> ended_;

  mutable std::mutex mutex_;
  std::condition_variable all_delivered_;
  size_t undelivered_ = 0, report_bytes_ = 0;
  ClientCounters counters_;
  News untold_;
};

}  // namespace iqrm

#endif  // IQRM_CLIENT_LIBRARY_OUTCOMES_H_
