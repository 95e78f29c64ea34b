#include "iqrm/client.h"

#include <utility>

#include "client/transport.h"
#include "core/status_macros.h"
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

absl::StatusOr<std::vector<grpc::ByteBuffer>> Encode(
    const MaskRequest& request, const ClientOptions& options) {
  IQRM_RETURN_IF_ERROR(ValidateRequest(request, kNoLimits));
  if (!request.block || options.send == Send::kRaw) {
    return EncodeRequest(request, options.piece_bytes);
  }
  MaskRequest reduced = request;
  reduced.block.reset();
  IQRM_ASSIGN_OR_RETURN(
      reduced.spectra,
      ComputeStatistics(*request.block, request.options.statistics));
  return EncodeRequest(reduced, options.piece_bytes);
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

  const ClientOptions options;
  Transport transport;
};

absl::StatusOr<Client> Client::Connect(const std::string& target,
                                       const ClientOptions& options) {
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
Client& Client::operator=(Client&&) noexcept = default;
Client::~Client() = default;

absl::Status Client::WaitUntilConnected() {
  auto [done, future] = Promise();
  const Clock::time_point now = Clock::now();
  impl_->transport.Submit(
      {{}, now, now + impl_->options.deadline, std::move(done)});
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
  const Clock::time_point now = Clock::now();
  const auto allowed = options.deadline.value_or(impl_->options.deadline);
  const absl::Status valid = ValidateDeadline(allowed);
  auto messages = valid.ok() ? Encode(request, impl_->options) : valid;
  if (!messages.ok()) {
    impl_->transport.CountUnsent(messages.status());
    return done(messages.status());
  }
  impl_->transport.Submit(
      {*std::move(messages), now, now + allowed, std::move(done)});
}

ClientCounters Client::counters() const { return impl_->transport.counters(); }

}  // namespace iqrm
