#include "iqrm/client.h"

#include <optional>
#include <tuple>
#include <utility>

#include "client/library/beam_table.h"
#include "client/library/forks.h"
#include "client/library/transport.h"
#include "core/base/status_macros.h"
#include "core/request/internal.h"
#include "proto/pieces.h"

namespace iqrm {
namespace {

using Result = absl::StatusOr<MaskResult>;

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
std::pair<Client::Callback, std::future<Result>> Promise() {
  // Shared, because a std::function must be copyable.
  const auto promise = std::make_shared<std::promise<Result>>();
  return {[promise](Result result) { promise->set_value(std::move(result)); },
          promise->get_future()};
}

}  // namespace

class Client::Impl {
 public:
  Impl(std::unique_ptr<Connector> connector, const ClientOptions& options)
      : options(options), transport(std::move(connector), options.fallback) {}

  // `request` is valid, and `call` has its times and its callback.
  void Start(const MaskRequest& request, PendingCall call) {
    const Transport::KnownPolicy known = transport.policy();
    const bool is_up_to_policy =
        !request.options.method ||
        (request.block && !request.options.keep_pulses.has_value());
    if (!(known.is_worth_asking && is_up_to_policy) &&
        !Remembers(Chosen(*known.policy, request))) {
      return SubmitUnordered(request, known.policy, std::move(call));
    }
    const Clock::time_point deadline = call.deadline;
    if (known.is_worth_asking && beams.PauseUntil(deadline)) Ask(deadline);
    beams.Enter(
        request, deadline,
        [this, call = std::move(call)](const MaskRequest& with_memory,
                                       const absl::Status& asked) mutable {
          if (!asked.ok() && !IsPassing(asked, /*of_stream=*/true)) {
            Refuse(asked, call.done);
            return false;
          }
          std::shared_ptr<const Policy> policy = transport.policy().policy;
          if (!Remembers(Chosen(*policy, with_memory))) {
            SubmitUnordered(with_memory, std::move(policy), std::move(call));
            return false;
          }
          call.done = beams.Leaving(with_memory, std::move(call.done));
          Submit(with_memory, std::move(policy), std::move(call));
          return true;
        });
  }

  void Refuse(const absl::Status& error, const Callback& done) {
    transport.outcomes().CountUnsent(error);
    done(error);
  }

  const ClientOptions options;
  BeamTable beams;
  Transport transport;  // Last, so that its calls end first.

 private:
  // A call that outlasts the question must not go on without the policy.
  void Ask(Clock::time_point deadline) {
    const auto resume = [this](const Result& answer) {
      const bool asks_again = !answer.ok() &&
                              IsPassing(answer.status(), /*of_stream=*/true) &&
                              transport.policy().is_worth_asking;
      if (const auto due = beams.Resume(answer.status(), asks_again)) Ask(*due);
    };
    transport.Submit({PendingCall::kQuestion, Clock::now(), deadline, resume});
  }

  // For a block that needs no memory. A call that names its method may be a
  // second look at one, and leaves its beam alone.
  void SubmitUnordered(const MaskRequest& request,
                       std::shared_ptr<const Policy> policy, PendingCall call) {
    if (!request.options.method) beams.Forget(request.beam);
    Submit(request, std::move(policy), std::move(call));
  }

  void Submit(const MaskRequest& request, std::shared_ptr<const Policy> policy,
              PendingCall call) {
    call.policy = std::move(policy);
    call.beam = request.beam;
    if (const absl::Status status = Encode(request, call); !status.ok()) {
      return Refuse(status, call.done);
    }
    transport.Submit(std::move(call));
  }

  absl::Status Encode(const MaskRequest& request, PendingCall& call) const {
    call.was_reduced = request.block ? options.send == Send::kStatistic
                                     : !request.zero_dm.empty();
    std::optional<MaskRequest> reduced;
    if (call.was_reduced) {
      IQRM_RETURN_IF_ERROR(ReduceValid(*call.policy, reduced.emplace(request)));
    }
    const MaskRequest& sent = reduced ? *reduced : request;
    const MaskOptions chosen = Chosen(*call.policy, sent);
    call.keeps_pulses = KeepsPulses(chosen);
    call.needs_revision = !IsPlain(chosen)                      ? 2
                          : sent.block || sent.lost_samples > 0 ? 1
                                                                : 0;
    IQRM_ASSIGN_OR_RETURN(call.messages,
                          EncodeRequest(sent, options.piece_bytes));
    return absl::OkStatus();
  }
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
  auto [done, future] = Promise();
  const Clock::time_point now = Clock::now();
  impl_->transport.Submit({PendingCall::kProbe, now,
                           now + impl_->options.deadline, std::move(done)});
  return future.get().status();
}

Result Client::Mask(const MaskRequest& request, const CallOptions& options) {
  return MaskAsync(request, options).get();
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
  const Clock::time_point now = Clock::now();
  const auto allowed = options.deadline.value_or(impl_->options.deadline);
  if (const absl::Status valid = Validate(request, allowed); !valid.ok()) {
    return impl_->Refuse(valid, done);
  }
  impl_->Start(
      request,
      {.started = now, .deadline = now + allowed, .done = std::move(done)});
}

ClientCounters Client::counters() const {
  const absl::Status forked = CheckNotForked();
  return forked.ok() ? impl_->transport.outcomes().counters()
                     : ClientCounters{.last_failure = forked};
}

}  // namespace iqrm
