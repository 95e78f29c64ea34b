#include "iqrm/client.h"

#include <algorithm>
#include <atomic>
#include <deque>
#include <optional>
#include <tuple>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "client/library/beam_table.h"
#include "client/library/forks.h"
#include "client/library/transport.h"
#include "core/base/status_macros.h"
#include "core/request/internal.h"
#include "proto/connection/rpc.h"
#include "proto/pieces.h"

namespace iqrm {
namespace {

using namespace std::chrono_literals;
using Result = absl::StatusOr<MaskResult>;

// Calls are sent together, unless preparing them takes longer than this.
constexpr auto kLongestGathering = 2ms;
// How long after connecting a node that masks by itself waits for the policy.
constexpr auto kLongestWaitForPolicy = 250ms;
// Nobody waits for a report, and only its answer brings a new policy.
constexpr std::chrono::milliseconds kLeastTimeForReport = 1s;

absl::Status ValidateDeadline(std::chrono::milliseconds deadline) {
  if (deadline.count() > 0 && deadline <= std::chrono::hours(24)) {
    return absl::OkStatus();
  }
  return absl::InvalidArgumentError("deadline: must be from 1 ms to 24 hours");
}

absl::Status Validate(const MaskRequest& request,
                      std::chrono::milliseconds deadline) {
  IQRM_RETURN_IF_ERROR(ValidateDeadline(deadline));
  IQRM_RETURN_IF_ERROR(ValidateRequest(request, kNoLimits));
  return request.block ? CountSamples(*request.block).status()
                       : absl::OkStatus();
}

// A callback, and the future that it fulfils.
template <typename T = Result>
std::pair<std::function<void(T)>, std::future<T>> Promise() {
  // Shared, because a std::function must be copyable.
  const auto promise = std::make_shared<std::promise<T>>();
  return {[promise](T result) { promise->set_value(std::move(result)); },
          promise->get_future()};
}

// A callback may start the next call, and so on. They run one after another on
// this thread, and not within each other.
void CallBack(Result result, Client::Callback done) {
  thread_local std::deque<std::pair<Client::Callback, Result>> due;
  due.emplace_back(std::move(done), std::move(result));
  if (due.size() > 1) return;
  const absl::Cleanup even_if_one_throws = [] { due.clear(); };
  for (; !due.empty(); due.pop_front()) {
    due.front().first(std::move(due.front().second));
  }
}

}  // namespace

class Client::Impl {
 public:
  Impl(std::unique_ptr<Connector> connector, const ClientOptions& options)
      : options_(options),
        transport_(std::move(connector), options.fallback || IsHere()) {
    if (IsHere()) first_answer_ = Probe().share();
  }

  // What it starts is sent by the next Flush.
  void Call(const MaskRequest& request, Clock::time_point started,
            const CallOptions& own, Callback done) {
    const auto allowed = own.deadline.value_or(options_.deadline);
    if (const absl::Status valid = Validate(request, allowed); !valid.ok()) {
      return Refuse(valid, done);
    }
    Start(request, {.started = started,
                    .deadline = started + allowed,
                    .done = std::move(done)});
  }

  void Flush() {
    if (!IsHere()) transport_.Flush();
  }

  std::future<Result> Probe() {
    auto [done, future] = Promise();
    const Clock::time_point now = Clock::now();
    transport_.Submit(
        {PendingCall::kProbe, now, now + options_.deadline, std::move(done)});
    transport_.Flush();
    return std::move(future);
  }

  ClientCounters counters() { return transport_.outcomes().counters(); }

 private:
  bool IsHere() const { return options_.compute == Compute::kHere; }

  // `request` is valid, and `call` has its times and its callback.
  void Start(const MaskRequest& request, PendingCall call) {
    if (IsHere()) {
      return CallBack(MaskHere(request, call.deadline), std::move(call.done));
    }
    const Transport::KnownPolicy known = transport_.policy();
    const bool is_up_to_policy =
        !request.options.method ||
        (request.block && !request.options.keep_pulses.has_value());
    if (!(known.is_worth_asking && is_up_to_policy) &&
        !Remembers(Chosen(*known.policy, request))) {
      beams_.PassBy(request);
      return Submit(request, known.policy, std::move(call));
    }
    const Clock::time_point deadline = call.deadline;
    if (known.is_worth_asking && beams_.PauseUntil(deadline)) Ask(deadline);
    beams_.Enter(
        request, deadline,
        [this, call = std::move(call)](const MaskRequest& with_memory,
                                       const absl::Status& asked) mutable {
          if (!asked.ok() && !IsPassing(asked, /*of_stream=*/true)) {
            Refuse(asked, call.done);
            return false;
          }
          std::shared_ptr<const Policy> policy = transport_.policy().policy;
          const bool keeps_turn = Remembers(Chosen(*policy, with_memory));
          if (keeps_turn) {
            call.done = beams_.Leaving(with_memory, std::move(call.done));
          } else {
            beams_.PassBy(with_memory);
          }
          Submit(with_memory, std::move(policy), std::move(call));
          return keeps_turn;
        });
  }

  void Refuse(const absl::Status& error, const Callback& done) {
    transport_.outcomes().CountUnsent(error);
    done(error);
  }

  // A call that outlasts the question must not go on without the policy.
  void Ask(Clock::time_point deadline) {
    const auto resume = [this](const Result& answer) {
      const bool asks_again = !answer.ok() &&
                              IsPassing(answer.status(), /*of_stream=*/true) &&
                              transport_.policy().is_worth_asking;
      if (const auto due = beams_.Resume(answer.status(), asks_again)) {
        Ask(*due);
      }
    };
    transport_.Submit({PendingCall::kQuestion, Clock::now(), deadline, resume});
  }

  void Submit(const MaskRequest& request, std::shared_ptr<const Policy> policy,
              PendingCall call) {
    call.policy = std::move(policy);
    std::optional<MaskRequest> reduced;
    if (const absl::Status status = Encode(request, call, reduced);
        !status.ok()) {
      return Refuse(status, call.done);
    }
    transport_.Submit(std::move(call));
  }

  // Sets `reduced` if that is what is sent.
  absl::Status Encode(const MaskRequest& request, PendingCall& call,
                      std::optional<MaskRequest>& reduced) const {
    call.beam = request.beam;
    call.was_reduced = request.block
                           ? options_.send == Send::kStatistic || IsHere()
                           : !request.zero_dm.empty();
    if (call.was_reduced) {
      IQRM_RETURN_IF_ERROR(ReduceValid(*call.policy, reduced.emplace(request)));
    }
    const MaskRequest& sent = reduced ? *reduced : request;
    const MaskOptions chosen = Chosen(*call.policy, sent);
    call.keeps_pulses = KeepsPulses(chosen);
    if (sent.block || sent.lost_samples > 0) {
      call.needs_revision = kLossesRevision;
    }
    if (!IsPlain(chosen)) call.needs_revision = kPulsesRevision;
    IQRM_ASSIGN_OR_RETURN(call.messages,
                          EncodeRequest(sent, options_.piece_bytes));
    for (const auto& message : call.messages) call.bytes += message.Length();
    return absl::OkStatus();
  }

  // With Compute::kHere each caller waits for its beam, and does its own work.
  Result MaskHere(const MaskRequest& request, Clock::time_point deadline) {
    first_answer_.wait_until(
        std::min(created_ + kLongestWaitForPolicy, deadline));
    const Transport::KnownPolicy known = transport_.policy();
    if (!Remembers(Chosen(*known.policy, request))) {
      beams_.PassBy(request);
      return MaskAndReport(request, known);
    }
    return beams_.InTurn(request, [&](const MaskRequest& with_memory) {
      return MaskAndReport(with_memory, known);
    });
  }

  Result MaskAndReport(const MaskRequest& request,
                       const Transport::KnownPolicy& known) {
    PendingCall report{.kind = PendingCall::kReport,
                       .done = [](const Result&) {},
                       .policy = known.policy};
    std::optional<MaskRequest> reduced;
    const absl::Status encoded = Encode(request, report, reduced);
    Result result =
        encoded.ok()
            ? MaskUnder(*known.policy, std::move(reduced).value_or(request))
            : encoded;
    if (!result.ok()) {
      transport_.outcomes().CountUnsent(result.status());
      return result;
    }
    result->fallback = !known.is_heard;
    report.started = Clock::now();
    report.deadline =
        report.started + std::max(options_.deadline, kLeastTimeForReport);
    transport_.Report(std::move(report));
    return result;
  }

  const ClientOptions options_;
  const Clock::time_point created_ = Clock::now();
  std::shared_future<Result> first_answer_;  // With Compute::kHere.
  BeamTable beams_;
  Transport transport_;  // Last, so that its calls end first.
};

absl::StatusOr<Client> Client::Connect(const std::string& target,
                                       const ClientOptions& options) {
  IQRM_RETURN_IF_ERROR(CheckNotForked());
  IQRM_RETURN_IF_ERROR(ValidateDeadline(options.deadline));
  if (options.piece_bytes == 0 || options.piece_bytes > size_t{1} << 30) {
    return absl::InvalidArgumentError("piece_bytes: must be from 1 to 2^30");
  }
  IQRM_ASSIGN_OR_RETURN(auto connector,
                        Connector::Create(target, options.credentials));
  return Client(std::make_unique<Impl>(std::move(connector), options));
}

Client::Client(std::unique_ptr<Impl> impl) : impl_(std::move(impl)) {}
Client::Client(Client&&) noexcept = default;

Client& Client::operator=(Client&& other) noexcept {
  const Client replaced(std::exchange(impl_, std::move(other.impl_)));
  return *this;
}

Client::~Client() {
  // A child has none of the threads that closing would wait for.
  if (!CheckNotForked().ok()) std::ignore = impl_.release();
}

absl::Status Client::WaitUntilConnected() {
  IQRM_RETURN_IF_ERROR(CheckNotForked());
  return impl_->Probe().get().status();
}

Result Client::Mask(const MaskRequest& request, const CallOptions& options) {
  return MaskAsync(request, options).get();
}

Client::Results Client::MaskMany(std::span<const MaskRequest> requests,
                                 const CallOptions& options) {
  auto [done, future] = Promise<Results>();
  MaskManyThen(requests, std::move(done), options);
  return future.get();
}

std::future<Result> Client::MaskAsync(const MaskRequest& request,
                                      const CallOptions& options) {
  auto [done, future] = Promise();
  MaskThen(request, std::move(done), options);
  return std::move(future);
}

void Client::MaskThen(const MaskRequest& request, Callback done,
                      const CallOptions& options) {
  if (!done) done = [](const Result&) {};
  if (const absl::Status forked = CheckNotForked(); !forked.ok()) {
    return done(forked);
  }
  impl_->Call(request, Clock::now(), options, std::move(done));
  impl_->Flush();
}

void Client::MaskManyThen(std::span<const MaskRequest> requests,
                          std::function<void(Results)> done,
                          const CallOptions& options) {
  if (!done) done = [](const Results&) {};
  if (const absl::Status forked = CheckNotForked(); !forked.ok()) {
    return done(Results(requests.size(), forked));
  }
  if (requests.empty()) return done({});
  struct Gathering {
    Results results;
    std::atomic<size_t> missing;
    std::function<void(Results)> done;
  };
  const std::shared_ptr<Gathering> all(new Gathering{
      Results(requests.size()), requests.size(), std::move(done)});
  const Clock::time_point started = Clock::now();
  Clock::time_point flushed = started;
  for (size_t i = 0; i < requests.size(); ++i) {
    impl_->Call(requests[i], started, options, [all, i](Result result) {
      all->results[i] = std::move(result);
      if (--all->missing == 0) all->done(std::move(all->results));
    });
    if (Clock::now() - flushed < kLongestGathering) continue;
    impl_->Flush();
    flushed = Clock::now();
  }
  impl_->Flush();
}

ClientCounters Client::counters() const {
  const absl::Status forked = CheckNotForked();
  return forked.ok() ? impl_->counters()
                     : ClientCounters{.last_failure = forked};
}

}  // namespace iqrm
