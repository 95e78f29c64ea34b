#include "server/server.h"

#include <utility>

#include "core/status_macros.h"
#include "grpcpp/ext/proto_server_reflection_plugin.h"
#include "server/cpu_count.h"
#include "server/health_service.h"
#include "server/listener.h"
#include "server/mask_service.h"
#include "server/metrics/endpoint.h"
#include "spdlog/spdlog.h"

namespace iqrm {
namespace {

// Moving a request costs less than masking it.
constexpr size_t kWorkersPerIoThread = 2;

void ConfigureTransport(grpc::ServerBuilder& builder) {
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

  absl::Status Start() {
    IQRM_ASSIGN_OR_RETURN(const Address address,
                          ResolveListenAddress("--listen", options_.listen));
    IQRM_ASSIGN_OR_RETURN(
        const Address metrics_address,
        ResolveListenAddress("--metrics-listen", options_.metrics_listen));
    IQRM_ASSIGN_OR_RETURN(endpoint_,
                          MetricsEndpoint::Start(metrics_address, metrics_));

    grpc::reflection::InitProtoReflectionServerBuilderPlugin();
    grpc::ServerBuilder builder;
    ConfigureTransport(builder);
    IQRM_RETURN_IF_ERROR(listener_.Start(
        builder, address, grpc::InsecureServerCredentials(),
        (options_.workers + kWorkersPerIoThread - 1) / kWorkersPerIoThread));
    spdlog::info(
        "iqrmd {} is serving: listen={} metrics=http://{}/metrics workers={} "
        "simd={}",
        IQRM_VERSION, listener_.address().ToString(),
        endpoint_->address().ToString(), options_.workers, SimdTargetName());
    return absl::OkStatus();
  }

  void Stop() {
    health_.TurnReadinessOff();
    service_.Drain();
    spdlog::info("draining for at most {} s", options_.drain_timeout.count());
    if (!listener_.Stop(options_.drain_timeout)) {
      spdlog::warn(
          "the drain timed out, and the calls that were left were cancelled");
    }
  }

  int port() const { return listener_.address().port; }
  int metrics_port() const { return endpoint_->address().port; }

 private:
  const ServerOptions options_;
  const std::shared_ptr<Metrics> metrics_;
  std::unique_ptr<MetricsEndpoint> endpoint_;
  MaskService service_;
  HealthService health_;
  Listener listener_{{&service_, &health_}};
};

absl::StatusOr<std::unique_ptr<Server>> Server::Start(ServerOptions options) {
  if (options.workers == 0) options.workers = UsableCpus();
  auto impl = std::make_unique<Impl>(std::move(options));
  IQRM_RETURN_IF_ERROR(impl->Start());
  return std::unique_ptr<Server>(new Server(std::move(impl)));
}

Server::Server(std::unique_ptr<Impl> impl) : impl_(std::move(impl)) {}
Server::~Server() { impl_->Stop(); }

int Server::port() const { return impl_->port(); }
int Server::metrics_port() const { return impl_->metrics_port(); }

}  // namespace iqrm
