#include "server/server.h"

#include <pthread.h>

#include <future>
#include <thread>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/status_macros.h"
#include "grpcpp/ext/proto_server_reflection_plugin.h"
#include "grpcpp/grpcpp.h"
#include "proto/completion.h"
#include "proto/wire.h"
#include "server/address.h"
#include "server/cpu_count.h"
#include "server/mask_service.h"
#include "server/metrics/endpoint.h"
#include "spdlog/spdlog.h"

namespace iqrm {
namespace {

// Moving a request costs about a quarter of what masking it does.
constexpr size_t kWorkersPerIoThread = 4;

void ConfigureTransport(grpc::ServerBuilder& builder) {
  // Otherwise a second server binds a taken port, and shares its traffic.
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  // gRPC checks the size only after buffering, and ends the whole stream.
  // RequestHandler applies the limit instead.
  builder.SetMaxReceiveMessageSize(-1);
}

}  // namespace

class Server::Impl {
 public:
  explicit Impl(ServerOptions options)
      : options_(std::move(options)),
        metrics_(std::make_shared<Metrics>(options_)),
        service_(options_, *metrics_) {}

  ~Impl() {
    if (grpc_) {
      grpc_->GetHealthCheckService()->Shutdown();
      service_.Drain();
      spdlog::info("draining for at most {} s", options_.drain_timeout.count());
      // Shutdown also waits for idle connections and health watchers, which may
      // never hang up. They get a moment after our own calls have ended.
      const auto shut_down =
          std::async(std::launch::async, [this] { grpc_->Shutdown(); });
      if (service_.WaitForCalls(options_.drain_timeout)) {
        shut_down.wait_for(std::chrono::milliseconds(100));
      } else {
        spdlog::warn("the drain timed out; cancelling the calls that are left");
      }
      do {
        grpc_server_cancel_all_calls(grpc_->c_server());
      } while (!service_.WaitForCalls(Seconds(.1)));
    }
    if (queue_) {
      queue_->Shutdown();
      for (std::thread& thread : io_threads_) thread.join();
      RunCompletions(*queue_);
    }
    grpc_.reset();
  }

  absl::Status Start() {
    IQRM_ASSIGN_OR_RETURN(const Address address,
                          ResolveListenAddress("--listen", options_.listen));
    IQRM_ASSIGN_OR_RETURN(
        const Address metrics_address,
        ResolveListenAddress("--metrics-listen", options_.metrics_listen));
    IQRM_ASSIGN_OR_RETURN(endpoint_,
                          MetricsEndpoint::Start(metrics_address, metrics_));
    IQRM_RETURN_IF_ERROR(StartGrpc(address));
    spdlog::info(
        "iqrmd {} is serving: listen={} metrics=http://{}/metrics workers={} "
        "simd={}",
        IQRM_VERSION, address.WithPort(port_), endpoint_->address().ToString(),
        options_.workers, SimdTargetName());
    return absl::OkStatus();
  }

  int port() const { return port_; }
  int metrics_port() const { return endpoint_->address().port; }

 private:
  absl::Status StartGrpc(const Address& address) {
    grpc::EnableDefaultHealthCheckService(true);
    grpc::reflection::InitProtoReflectionServerBuilderPlugin();
    grpc::ServerBuilder builder;
    ConfigureTransport(builder);
    builder.AddListeningPort(address.ToString(),
                             grpc::InsecureServerCredentials(), &port_);
    builder.RegisterService(&service_);
    queue_ = builder.AddCompletionQueue();
    grpc_ = builder.BuildAndStart();
    if (!grpc_) {
      return absl::FailedPreconditionError(
          absl::StrCat("--listen: cannot listen on ", address.ToString()));
    }
    service_.Start(*queue_);
    for (size_t i = 0; i < options_.workers; i += kWorkersPerIoThread) {
      io_threads_.emplace_back([this] {
        pthread_setname_np(pthread_self(), "iqrm-io");
        RunCompletions(*queue_);
      });
    }
    grpc_->GetHealthCheckService()->SetServingStatus(kServiceName, true);
    return absl::OkStatus();
  }

  const ServerOptions options_;
  const std::shared_ptr<Metrics> metrics_;
  std::unique_ptr<MetricsEndpoint> endpoint_;
  MaskService service_;
  std::unique_ptr<grpc::ServerCompletionQueue> queue_;
  std::unique_ptr<grpc::Server> grpc_;
  std::vector<std::thread> io_threads_;
  int port_ = 0;
};

absl::StatusOr<std::unique_ptr<Server>> Server::Start(ServerOptions options) {
  if (options.workers == 0) options.workers = UsableCpus();
  auto impl = std::make_unique<Impl>(std::move(options));
  IQRM_RETURN_IF_ERROR(impl->Start());
  return std::unique_ptr<Server>(new Server(std::move(impl)));
}

Server::Server(std::unique_ptr<Impl> impl) : impl_(std::move(impl)) {}
Server::~Server() = default;

int Server::port() const { return impl_->port(); }
int Server::metrics_port() const { return impl_->metrics_port(); }

}  // namespace iqrm
