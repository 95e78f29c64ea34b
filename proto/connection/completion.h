// Lambdas as completion queue tags.
//
// Both ends poll a completion queue of their own. gRPC's callback API would be
// shorter, but its threads sleep for 100 ms after a second without work, and a
// second between blocks is exactly a search node's rhythm.

#ifndef IQRM_PROTO_CONNECTION_COMPLETION_H_
#define IQRM_PROTO_CONNECTION_COMPLETION_H_

#include <functional>
#include <memory>
#include <utility>

#include "absl/base/config.h"
#include "grpcpp/completion_queue.h"

// Debian's gRPC is not instrumented, so ThreadSanitizer must be told that a tag
// is made before it is run.
#ifdef ABSL_HAVE_THREAD_SANITIZER
#include <sanitizer/tsan_interface.h>
#define IQRM_TELL_TSAN(event, tag) __tsan_##event(tag)
#else
#define IQRM_TELL_TSAN(event, tag)
#endif

namespace iqrm {

class Completion {
 public:
  virtual ~Completion() = default;
  virtual void Run(bool ok) = 0;
};

inline Completion* AsTag(Completion* completion) {
  IQRM_TELL_TSAN(release, completion);
  return completion;
}

// A tag that calls `function(ok)` when its operation ends, and is then deleted.
template <typename Function>
Completion* WhenDone(Function function) {
  struct Holder final : Completion {
    explicit Holder(Function f) : function(std::move(f)) {}
    void Run(bool ok) override {
      const std::unique_ptr<Holder> self(this);
      function(ok);
    }
    Function function;
  };
  return AsTag(new Holder(std::move(function)));
}

inline void RunCompletion(void* tag, bool ok) {
  IQRM_TELL_TSAN(acquire, tag);
  static_cast<Completion*>(tag)->Run(ok);
}

// What this thread has put off; null on a thread that serves no queue.
inline thread_local std::function<void()>* put_off = nullptr;

// Puts `work` off until this thread's queue has no event ready, so that what
// arrives together is dealt with together. Declines, and returns false, on any
// other thread, or when some work waits already.
inline bool PutOff(const std::function<void()>& work) {
  if (!put_off || *put_off) return false;
  *put_off = work;
  return true;
}

// Returns once the queue has been shut down and emptied.
inline void RunCompletions(grpc::CompletionQueue& queue) {
  constexpr int kMostOvertakers = 64;  // A busy queue is never empty.
  std::function<void()> work;
  put_off = &work;
  void* tag = nullptr;
  for (bool ok = false; queue.Next(&tag, &ok);) {
    RunCompletion(tag, ok);
    for (int overtakers = 0; work;) {
      if (overtakers++ < kMostOvertakers &&
          queue.AsyncNext(&tag, &ok, gpr_inf_past(GPR_CLOCK_MONOTONIC)) ==
              grpc::CompletionQueue::GOT_EVENT) {
        RunCompletion(tag, ok);
      } else {
        std::exchange(work, nullptr)();
        overtakers = 0;
      }
    }
  }
  put_off = nullptr;
}

}  // namespace iqrm

#endif  // IQRM_PROTO_CONNECTION_COMPLETION_H_
