// A request between its start and its result.

#ifndef IQRM_CLIENT_LIBRARY_PENDING_CALL_H_
#define IQRM_CLIENT_LIBRARY_PENDING_CALL_H_

#include <cstdint>
#include <deque>
#include <memory>
#include <string>
#include <vector>

#include "client/library/news.h"
#include "core/base/time.h"
#include "core/request/internal.h"
#include "grpcpp/support/byte_buffer.h"
#include "iqrm/client.h"

namespace iqrm {

class Stream;

struct PendingCall {
  enum Kind {
    kMask,
    kReport,    // The node has its mask, and only tells of it.
    kQuestion,  // Asks for the policy, and gives up when a mask would.
    kProbe,     // Asks too, but goes on trying while the service is down.
  };

  bool has_request() const { return kind == kMask || kind == kReport; }

  Kind kind = kMask;
  Clock::time_point started, deadline;
  Client::Callback done;  // Empty once the call has its result.
  std::vector<grpc::ByteBuffer> messages;
  size_t bytes = 0;  // Of those, without `news`.

  // As it was known at the start, or as its answer has it.
  std::shared_ptr<const Policy> policy;
  bool was_reduced = false;     // Here, under that policy.
  unsigned needs_revision = 0;  // An earlier server would get it wrong.
  bool keeps_pulses = false;
  std::string beam;
  News news;  // What its messages tell the server.

  // The stream of its latest attempt; null while it waits for the next.
  const Stream* carrier = nullptr;
  int attempts = 0;
  int detours = 0;  // Streams that it left unsent, to avoid a silent replica.
  Clock::time_point next_attempt;  // When to try again, or elsewhere too.
  absl::Status last_failure;
};

using CallPointer = std::shared_ptr<PendingCall>;
using Calls = std::deque<CallPointer>;

}  // namespace iqrm

#endif  // IQRM_CLIENT_LIBRARY_PENDING_CALL_H_
