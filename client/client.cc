#include "iqrm/client.h"

#include <cstdint>
#include <utility>

#include "client/channel.h"
#include "client/transport.h"
#include "core/status_macros.h"
#include "proto/pieces.h"

namespace iqrm {
namespace {

// Limits are the server's to set.
constexpr Limits kNoLimits{SIZE_MAX, SIZE_MAX};

absl::Status ValidateDeadline(std::chrono::milliseconds deadline) {
  if (deadline.count() > 0 && deadline <= std::chrono::hours(24)) {
    return absl::OkStatus();
  }
  return absl::InvalidArgumentError("deadline: must be from 1 ms to 24 hours");
}

}  // namespace

class Client::Impl {
 public:
  Impl(const std::shared_ptr<grpc::Channel>& channel, ClientOptions options)
      : options_(options), channel_(channel), transport_(channel) {}

  absl::Status WaitUntilConnected() {
    if (channel_->WaitForConnected(std::chrono::system_clock::now() +
                                   options_.deadline))
      return absl::OkStatus();
    return absl::UnavailableError(
        "no server could be reached before the deadline");
  }

  void Start(const MaskRequest& request, Callback done,
             const CallOptions& call_options) {
    absl::StatusOr<PendingCall> call = Prepare(request, call_options);
    if (!call.ok()) return done(call.status());
    call->done = std::move(done);
    transport_.Submit(*std::move(call));
  }

 private:
  absl::StatusOr<PendingCall> Prepare(const MaskRequest& request,
                                      const CallOptions& call_options) const {
    const auto allowed = call_options.deadline.value_or(options_.deadline);
    IQRM_RETURN_IF_ERROR(ValidateDeadline(allowed));
    PendingCall call{.deadline = Clock::now() + allowed};
    IQRM_RETURN_IF_ERROR(ValidateRequest(request, kNoLimits));
    std::optional<MaskRequest> reduced;
    if (request.block && options_.send == Send::kStatistic) {
      IQRM_ASSIGN_OR_RETURN(
          auto spectra,
          ComputeStatistics(*request.block, request.options.statistics));
      reduced = request;
      reduced->block.reset();
      reduced->spectra = std::move(spectra);
    }
    IQRM_ASSIGN_OR_RETURN(
        call.messages,
        EncodeRequest(reduced ? *reduced : request, options_.piece_bytes));
    return call;
  }

  const ClientOptions options_;
  const std::shared_ptr<grpc::Channel> channel_;
  Transport transport_;
};

absl::StatusOr<Client> Client::Connect(const std::string& target,
                                       const ClientOptions& options) {
  IQRM_RETURN_IF_ERROR(ValidateDeadline(options.deadline));
  if (options.piece_bytes == 0 || options.piece_bytes > size_t{1} << 30) {
    return absl::InvalidArgumentError("piece_bytes: must be from 1 to 2^30");
  }
  IQRM_ASSIGN_OR_RETURN(const auto channel, OpenChannel(target, options));
  return Client(std::make_unique<Impl>(channel, options));
}

Client::Client(std::unique_ptr<Impl> impl) : impl_(std::move(impl)) {}
Client::Client(Client&&) noexcept = default;
Client& Client::operator=(Client&&) noexcept = default;
Client::~Client() = default;

absl::Status Client::WaitUntilConnected() {
  return impl_->WaitUntilConnected();
}

absl::StatusOr<MaskResult> Client::Mask(const MaskRequest& request,
                                        const CallOptions& options) {
  return MaskAsync(request, options).get();
}

std::future<absl::StatusOr<MaskResult>> Client::MaskAsync(
    const MaskRequest& request, const CallOptions& options) {
  // Shared, because a std::function must be copyable.
  auto promise = std::make_shared<std::promise<absl::StatusOr<MaskResult>>>();
  auto future = promise->get_future();
  MaskThen(
      request,
      [promise](absl::StatusOr<MaskResult> result) {
        promise->set_value(std::move(result));
      },
      options);
  return future;
}

void Client::MaskThen(const MaskRequest& request, Callback done,
                      const CallOptions& options) {
  if (!done) done = [](const absl::StatusOr<MaskResult>&) {};
  impl_->Start(request, std::move(done), options);
}

}  // namespace iqrm
