#include "server/server.h"

#include <optional>
#include <thread>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"
#include "proto/flags/cpu_count.h"
#include "proto/ports/metrics_port.h"
#include "server/base/logging.h"
#include "server/rpc/call.h"
#include "server/rpc/health.h"
#include "server/rpc/listener.h"
#include "server/rpc/port_credentials.h"
#include "server/rpc/reflection.h"
#include "spdlog/spdlog.h"

namespace iqrm {
namespace {

using namespace std::chrono_literals;

constexpr size_t kProbePortBytes = 8 << 20;
// The server tries its own port this often. A throttled one may be slow, and is
// not to be restarted for that.
constexpr auto kTrialInterval = 1s, kTrialPatience = 4s;
constexpr int kMostFailedTrials = 2;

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
  if (address.IsLoopback() || !security.certificate_file.empty()) return;
  spdlog::warn(
      "listening beyond loopback on {} without TLS: {}", address.ToString(),
      security.token_file.empty() ? "anyone who can reach it can use it"
                                  : "tokens travel in the clear");
}

}  // namespace

class Server::Impl final : private prometheus::Collectable {
 public:
  explicit Impl(ServerOptions options) : shared_{std::move(options)} {}

  absl::Status Start() {
    IQRM_RETURN_IF_ERROR(shared_.settings.Load());
    IQRM_ASSIGN_OR_RETURN(auto port, Port::Open("--listen", options_.listen));
    IQRM_RETURN_IF_ERROR(listener_.Start(
        std::move(port),
        {Port::kMasks, PortCredentials(shared_.settings), options_.workers,
         options_.max_memory_bytes, options_.max_connection_age}));
    IQRM_ASSIGN_OR_RETURN(metrics_port_,
                          MetricsPort::Start(options_.metrics_listen, *this));
    IQRM_ASSIGN_OR_RETURN(const std::string probes, StartProbes());
    reloader_.emplace([this] { shared_.settings.Poll(); });
    call_watch_.emplace([this] { AdvanceCalls(); });
    port_watch_.emplace([this] { TryOwnPort(); }, kTrialInterval);

    WarnIfExposed(address(), options_.security);
    spdlog::info(
        "iqrmd {} is serving: listen={} metrics=http://{}/metrics {}workers={} "
        "simd={}",
        IQRM_VERSION, address().ToString(), metrics_port_->address().ToString(),
        probes, options_.workers, SimdTargetName());
    return absl::OkStatus();
  }

  void Reload() { shared_.settings.Load().IgnoreError(); }

  void Stop() {
    health_.is_ready = false;
    AdvanceCalls();
    std::this_thread::sleep_for(options_.drain_delay);
    port_watch_.reset();
    spdlog::info("draining for at most {} s", options_.drain_timeout.count());
    shared_.draining = room_.is_closing = true;
    AdvanceCalls();
    if (!listener_.Stop(options_.drain_timeout)) {
      spdlog::warn(
          "the drain timed out, and the calls that were left were cancelled");
    }
  }

  const Address& address() const { return listener_.port().address(); }

 private:
  // A server of its own: a plaintext port on the main one would serve masks
  // too. Returns its part of the start-up line.
  absl::StatusOr<std::string> StartProbes() {
    if (options_.health_listen.empty()) return "";
    IQRM_ASSIGN_OR_RETURN(
        auto port, Port::Open("--health-listen", options_.health_listen));
    IQRM_RETURN_IF_ERROR(probe_listener_.Start(
        std::move(port), {Port::kProbes, grpc::InsecureServerCredentials(), 0,
                          2 * kProbePortBytes, options_.max_connection_age}));
    return absl::StrCat("health=", probe_listener_.port().address().ToString(),
                        " ");
  }

  std::unique_ptr<AsyncCall> Route(std::shared_ptr<Exchange> exchange) {
    const std::string& path = exchange->context.method();
    if (path == kStreamMasksPath || path == kComputeMaskPath) {
      const Rpc rpc =
          path == kStreamMasksPath ? Rpc::kStreamMasks : Rpc::kComputeMask;
      return std::make_unique<Call>(std::move(exchange), rpc, shared_);
    }
    return IsReflectionPath(path)
               ? NewReflectionCall(std::move(exchange), room_)
               : RouteProbe(room_, std::move(exchange));
  }

  std::unique_ptr<AsyncCall> RouteProbe(OpenRoom& room,
                                        std::shared_ptr<Exchange> exchange) {
    const std::string& path = exchange->context.method();
    return path == kHealthCheckPath || path == kHealthWatchPath
               ? NewHealthCall(std::move(exchange), room, health_)
               : std::make_unique<OpenCall>(std::move(exchange), room);
  }

  void AdvanceCalls() {
    listener_.AdvanceCalls();
    probe_listener_.AdvanceCalls();
  }

  void TryOwnPort() {
    failed_trials_ = listener_.Answers(kTrialPatience) ? 0 : failed_trials_ + 1;
    const bool is_alive = failed_trials_ <= kMostFailedTrials;
    if (health_.is_alive.exchange(is_alive) != is_alive) {
      spdlog::error("the port {} {}", address().ToString(),
                    is_alive ? "answers again" : "does not answer");
    }
    const uint64_t refused = listener_.port().refused();
    if (std::exchange(refused_, refused) != refused) {
      WarnSparingly("refusing connections, near the limit on open files");
    }
  }

  // Everything on the metrics page.
  Families Collect() const override {
    Families all = shared_.metrics.Collect();
    Append(shared_.settings.Collect(), all);
    const auto add = [&](prometheus::MetricFamily family, double value) {
      AddSample(all.emplace_back(std::move(family)), {}, value);
    };
    add(Gauges("iqrm_memory_held_bytes",
               "The part of the memory budget in use."),
        shared_.memory.used());
    add(Counters("iqrm_refused_connections_total",
                 "Connections that the limit on open files had no room for."),
        listener_.port().refused());
    add(Counters("iqrm_dropped_log_lines_total",
                 "Lines of the log that its reader was too slow for."),
        DroppedLogLines());
    return all;
  }

  Shared shared_;
  const ServerOptions& options_ = shared_.options;
  Health health_;
  // The probes have their own, which no other port's callers can use up.
  OpenRoom room_{options_.max_memory_bytes / 4, shared_.memory,
                 options_.stall_timeout},
      probe_room_{kProbePortBytes, shared_.memory, options_.stall_timeout};
  Listener listener_{std::bind_front(&Impl::Route, this)},
      probe_listener_{
          std::bind_front(&Impl::RouteProbe, this, std::ref(probe_room_))};
  std::unique_ptr<MetricsPort> metrics_port_;
  int failed_trials_ = 0;
  uint64_t refused_ = 0;  // As of the latest trial.
  std::optional<Ticker> reloader_, call_watch_, port_watch_;
};

absl::Status Server::Check(const ServerOptions& options) {
  IQRM_RETURN_IF_ERROR(CheckOptions(options));
  IQRM_ASSIGN_OR_RETURN(const Address address,
                        Address::Resolve("--listen", options.listen));
  IQRM_RETURN_IF_ERROR(
      Address::Resolve("--metrics-listen", options.metrics_listen).status());
  if (!options.health_listen.empty()) {
    IQRM_RETURN_IF_ERROR(
        Address::Resolve("--health-listen", options.health_listen).status());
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
int Server::port() const { return impl_->address().port(); }

}  // namespace iqrm
