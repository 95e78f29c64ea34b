#include "client/library/outcomes.h"

#include <utility>

#include "proto/pieces.h"

namespace iqrm {
namespace {

// Some thousands of reports of 1024 channels.
constexpr size_t kMostReportBytes = size_t{16} << 20;

size_t WeightOf(const PendingCall& report) { return 1024 + report.bytes; }

}  // namespace

void Outcomes::Begin(const PendingCall& call) {
  const std::lock_guard lock(mutex_);
  ++undelivered_;
  counters_.calls += call.kind == PendingCall::kMask;
}

bool Outcomes::TryBeginReport(const PendingCall& call) {
  const std::lock_guard lock(mutex_);
  ++counters_.calls;
  if (report_bytes_ < kMostReportBytes) {
    report_bytes_ += WeightOf(call);
    ++undelivered_;
    return true;
  }
  ++counters_.fallbacks;
  counters_.last_failure =
      absl::UnavailableError("too many reports wait for the service");
  untold_.AddFallbacks(call.beam, 1);
  return false;
}

void Outcomes::CountUnsent(const absl::Status& error) {
  const std::lock_guard lock(mutex_);
  ++counters_.calls;
  ++counters_.errors;
  counters_.last_failure = error;
}

void Outcomes::AddNews(PendingCall& call) {
  const std::lock_guard lock(mutex_);
  call.news = std::exchange(untold_, {});
  call.news.AppendTo(call.messages.front());
}

void Outcomes::End(PendingCall& call, absl::StatusOr<MaskResult> result,
                   Source source) {
  if (!call.done) return;
  const std::lock_guard lock(mutex_);
  if (call.attempts > 1 && call.kind != PendingCall::kProbe) {
    counters_.retries += call.attempts - 1;
  }
  const bool is_report = call.kind == PendingCall::kReport;
  if (is_report) {
    report_bytes_ -= WeightOf(call);
    source = result.ok() ? kAsGiven : kFallback;
  }
  if (call.kind == PendingCall::kMask && call.attempts > 0) {
    untold_.AddDelay(Clock::now() - call.started);
  }
  if (call.has_request()) {
    ++(result.ok()           ? counters_.answered
       : source == kFallback ? counters_.fallbacks
                             : counters_.errors);
    if (source == kFallback) untold_.AddFallbacks(call.beam, 1);
    if (!result.ok()) {
      counters_.last_failure = result.status();
      untold_.Add(call.news);
      // An earlier server counts them in a message's size.
      if (absl::IsResourceExhausted(result.status())) untold_.ForgetDelays();
    }
  }
  ended_.push_back({std::exchange(call.done, nullptr), std::move(result),
                    is_report ? kAsGiven : source,
                    std::exchange(call.messages, {}), call.policy});
}

bool Outcomes::Deliver() {
  if (ended_.empty()) return false;
  for (auto& [done, result, source, messages, policy] : ended_) {
    if (source != kAsGiven) {
      result = MaskEncoded(messages, *policy);
      if (result.ok()) result->fallback = source == kFallback;
    }
    done(std::move(result));
  }
  const size_t delivered = ended_.size();
  ended_.clear();
  const std::lock_guard lock(mutex_);
  undelivered_ -= delivered;
  if (undelivered_ == 0) all_delivered_.notify_all();
  return true;
}

void Outcomes::WaitForAll() {
  std::unique_lock lock(mutex_);
  all_delivered_.wait(lock, [this] { return undelivered_ == 0; });
}

ClientCounters Outcomes::counters() const {
  const std::lock_guard lock(mutex_);
  return counters_;
}

}  // namespace iqrm
