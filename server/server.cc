#include "server/server.h"

#include <optional>
#include <thread>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"
#include "grpcpp/ext/proto_server_reflection_plugin.h"
#include "grpcpp/resource_quota.h"
#include "server/base/cpu_count.h"
#include "server/metrics/endpoint.h"
#include "server/rpc/health_service.h"
#include "server/rpc/listener.h"
#include "server/rpc/mask_service.h"
#include "spdlog/spdlog.h"

namespace iqrm {
namespace {

void ConfigureTransport(const ServerOptions& options,
                        grpc::ServerBuilder& builder) {
  // gRPC checks the size only after buffering, and ends the whole stream, so
  // Screen applies the limit. The quota bounds messages that are still
  // arriving.
  builder.SetMaxReceiveMessageSize(-1);
  // Only reflection takes a thread for each call.
  builder.SetResourceQuota(
      grpc::ResourceQuota().Resize(options.max_memory_bytes).SetMaxThreads(16));
  // A small message could unpack to any size.
  builder.SetCompressionAlgorithmSupportStatus(GRPC_COMPRESS_DEFLATE, false);
  builder.SetCompressionAlgorithmSupportStatus(GRPC_COMPRESS_GZIP, false);
  // Probing would widen the window, and so what an unread stream can hold.
  builder.AddChannelArgument(GRPC_ARG_HTTP2_BDP_PROBE, 0);
  // Nothing reads its counts of every message.
  builder.AddChannelArgument(GRPC_ARG_ENABLE_CHANNELZ, 0);

  // Clients look for new replicas only when a connection ends.
  builder.AddChannelArgument(
      GRPC_ARG_MAX_CONNECTION_AGE_MS,
      static_cast<int>(options.max_connection_age.count() * 1000));
  // Find dead clients, and let ours ping as often as they do, also when idle.
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, 60'000);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PING_STRIKES, 0);
}

absl::Status CheckOptions(const ServerOptions& options) {
  const SecurityOptions& s = options.security;
  if (s.certificate_file.empty() != s.key_file.empty()) {
    return absl::InvalidArgumentError("--tls-cert and --tls-key: give both");
  }
  if (!s.client_ca_file.empty() && s.certificate_file.empty()) {
    return absl::InvalidArgumentError(
        "--tls-client-ca: needs --tls-cert and --tls-key");
  }
  if (options.max_memory_bytes < 2 * options.max_message_bytes) {
    return absl::InvalidArgumentError(
        "--max-memory-bytes: must be at least twice --max-message-bytes");
  }
  return absl::OkStatus();
}

void WarnIfExposed(const Address& address, const SecurityOptions& security) {
  if (address.is_loopback || !security.certificate_file.empty()) return;
  spdlog::warn(
      "listening beyond loopback on {} without TLS: {}", address.ToString(),
      security.token_file.empty() ? "anyone who can reach it can use it"
                                  : "tokens travel in the clear");
}

// Everything on the metrics page.
class Page final : public prometheus::Collectable {
 public:
  explicit Page(const Shared& shared) : shared_(shared) {}

  Families Collect() const override {
    Families all = shared_.metrics.Collect();
    Append(shared_.settings.Collect(), all);
    all.push_back(Gauges("iqrm_memory_held_bytes",
                         "The part of the memory budget in use."));
    AddSample(all.back(), {}, shared_.memory.used());
    return all;
  }

 private:
  const Shared& shared_;
};

}  // namespace

class Server::Impl {
 public:
  explicit Impl(ServerOptions options) : shared_{std::move(options)} {}

  absl::Status Start() {
    IQRM_RETURN_IF_ERROR(shared_.settings.Load());
    IQRM_ASSIGN_OR_RETURN(const Address address,
                          ResolveListenAddress("--listen", options_.listen));
    IQRM_ASSIGN_OR_RETURN(
        const Address metrics_address,
        ResolveListenAddress("--metrics-listen", options_.metrics_listen));
    IQRM_ASSIGN_OR_RETURN(endpoint_,
                          MetricsEndpoint::Start(metrics_address, page_));

    grpc::reflection::InitProtoReflectionServerBuilderPlugin();
    grpc::ServerBuilder builder;
    ConfigureTransport(options_, builder);
    IQRM_RETURN_IF_ERROR(listener_.Start(
        builder, address, PortCredentials(shared_.settings), options_.workers));
    IQRM_ASSIGN_OR_RETURN(const std::string probes, StartProbes());
    reloader_.emplace([this] { shared_.settings.Poll(); });
    stall_watch_.emplace([this] { service_.AdvanceCalls(); });

    WarnIfExposed(listener_.address(), options_.security);
    spdlog::info(
        "iqrmd {} is serving: listen={} metrics=http://{}/metrics {}workers={} "
        "simd={}",
        IQRM_VERSION, listener_.address().ToString(),
        endpoint_->address().ToString(), probes, options_.workers,
        SimdTargetName());
    return absl::OkStatus();
  }

  void Reload() { shared_.settings.Load().IgnoreError(); }

  void Stop() {
    health_.TurnReadinessOff();
    probe_health_.TurnReadinessOff();
    std::this_thread::sleep_for(options_.drain_delay);
    shared_.draining = true;
    service_.AdvanceCalls();
    spdlog::info("draining for at most {} s", options_.drain_timeout.count());
    health_.EndWatches();
    if (!listener_.Stop(options_.drain_timeout)) {
      spdlog::warn(
          "the drain timed out, and the calls that were left were cancelled");
    }
  }

  int port() const { return listener_.address().port; }

 private:
  // A server of its own: a plaintext port on the main one would serve masks
  // too. Returns its part of the start-up line.
  absl::StatusOr<std::string> StartProbes() {
    if (options_.health_listen.empty()) return "";
    IQRM_ASSIGN_OR_RETURN(
        const Address address,
        ResolveListenAddress("--health-listen", options_.health_listen));
    grpc::ServerBuilder builder;
    builder.SetResourceQuota(
        grpc::ResourceQuota().Resize(16 << 20).SetMaxThreads(4));
    IQRM_RETURN_IF_ERROR(probe_listener_.Start(
        builder, address, grpc::InsecureServerCredentials(), 0));
    return absl::StrCat("health=", probe_listener_.address().ToString(), " ");
  }

  Shared shared_;
  const ServerOptions& options_ = shared_.options;
  const std::shared_ptr<prometheus::Collectable> page_ =
      std::make_shared<Page>(shared_);
  std::unique_ptr<MetricsEndpoint> endpoint_;
  MaskService service_{shared_};
  HealthService health_, probe_health_;
  Listener listener_{{&service_, &health_}}, probe_listener_{{&probe_health_}};
  std::optional<Ticker> reloader_, stall_watch_;
};

absl::Status Server::Check(const ServerOptions& options) {
  IQRM_RETURN_IF_ERROR(CheckOptions(options));
  IQRM_ASSIGN_OR_RETURN(const Address address,
                        ResolveAddress("--listen", options.listen));
  IQRM_RETURN_IF_ERROR(
      ResolveAddress("--metrics-listen", options.metrics_listen).status());
  if (!options.health_listen.empty()) {
    IQRM_RETURN_IF_ERROR(
        ResolveAddress("--health-listen", options.health_listen).status());
  }
  WarnIfExposed(address, options.security);
  return Settings(options).Load();
}

absl::StatusOr<std::unique_ptr<Server>> Server::Start(ServerOptions options) {
  IQRM_RETURN_IF_ERROR(CheckOptions(options));
  if (options.workers == 0) options.workers = UsableCpus();
  auto impl = std::make_unique<Impl>(std::move(options));
  IQRM_RETURN_IF_ERROR(impl->Start());
  return std::unique_ptr<Server>(new Server(std::move(impl)));
}

Server::Server(std::unique_ptr<Impl> impl) : impl_(std::move(impl)) {}
Server::~Server() { impl_->Stop(); }

void Server::Reload() { impl_->Reload(); }
int Server::port() const { return impl_->port(); }

}  // namespace iqrm
