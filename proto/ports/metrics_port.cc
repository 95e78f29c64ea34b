#include "proto/ports/metrics_port.h"

#include <microhttpd.h>
#include <sys/resource.h>
#include <unistd.h>
#include <zlib.h>

#include <cstring>
#include <future>
#include <utility>

#include "core/base/status_macros.h"
#include "core/base/time.h"
#include "prometheus/counter.h"
#include "prometheus/text_serializer.h"

namespace iqrm {
namespace {

constexpr unsigned kMostConnections = 256, kIdleSeconds = 5;
// Out of reach: libmicrohttpd 0.9.75 hangs when it is handed one too many.
constexpr unsigned kLibraryLimit = 1 << 30;
// A page can have megabytes, and waits for as long as its reader does.
constexpr int kMostPages = 16;

struct Reply {
  std::string body;
  std::shared_ptr<int> ticket = nullptr;
  unsigned status = MHD_HTTP_OK;
  bool is_packed = false;
};

// With gzip. Returns false, and leaves the text alone, if that fails.
bool Pack(std::string& text) {
  constexpr int kGzipWindow = 15 + 16, kMemoryLevel = 8;
  z_stream stream = {};
  if (deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, kGzipWindow, kMemoryLevel,
                   Z_DEFAULT_STRATEGY) != Z_OK) {
    return false;
  }
  std::string packed(deflateBound(&stream, text.size()), 0);
  stream.next_in = reinterpret_cast<Bytef*>(text.data());
  stream.avail_in = text.size();
  stream.next_out = reinterpret_cast<Bytef*>(packed.data());
  stream.avail_out = packed.size();
  const bool is_whole = deflate(&stream, Z_FINISH) == Z_STREAM_END;
  if (is_whole) text = packed.substr(0, stream.total_out);
  deflateEnd(&stream);
  return is_whole;
}

bool Send(MHD_Connection* connection, Reply reply) {
  auto* const held = new Reply(std::move(reply));
  const auto release = [](void* sent) { delete static_cast<Reply*>(sent); };
  MHD_Response* const response =
      MHD_create_response_from_buffer_with_free_callback_cls(
          held->body.size(), held->body.data(), release, held);
  if (!response) {
    release(held);
    return false;
  }
  MHD_add_response_header(response, "Content-Type",
                          "text/plain; version=0.0.4; charset=utf-8");
  MHD_add_response_header(response, "Connection", "close");
  if (held->is_packed) {
    MHD_add_response_header(response, "Content-Encoding", "gzip");
  }
  const bool is_queued = MHD_queue_response(connection, held->status, response);
  MHD_destroy_response(response);
  return is_queued;
}

}  // namespace

absl::StatusOr<std::unique_ptr<MetricsPort>> MetricsPort::Start(
    const std::string& address, const prometheus::Collectable& metrics) {
  IQRM_ASSIGN_OR_RETURN(auto port, Port::Open("--metrics-listen", address));
  auto started = std::make_unique<MetricsPort>(std::move(port), metrics);
  // Its threads inherit a low priority, so that a large page gives way to
  // masks.
  const auto serve = [&] {
    setpriority(PRIO_PROCESS, gettid(),
                getpriority(PRIO_PROCESS, gettid()) + 10);
    return started->Serve();
  };
  if (std::async(std::launch::async, serve).get()) return started;
  return CannotListen("--metrics-listen", address,
                      "the HTTP server does not start");
}

MetricsPort::MetricsPort(std::unique_ptr<Port> port,
                         const prometheus::Collectable& metrics)
    : port_(std::move(port)),
      metrics_(metrics),
      scrapes_(prometheus::BuildCounter()
                   .Name("exposer_scrapes_total")
                   .Help("Scrapes of this page.")
                   .Register(own_)
                   .Add({})),
      bytes_(prometheus::BuildCounter()
                 .Name("exposer_transferred_bytes_total")
                 .Help("Bytes that they took.")
                 .Register(own_)
                 .Add({})),
      microseconds_(prometheus::BuildSummary()
                        .Name("exposer_request_latencies")
                        .Help("Microseconds spent on each.")
                        .Register(own_)
                        .Add({}, prometheus::Summary::Quantiles{
                                     {.5, .05}, {.9, .01}, {.99, .001}})) {}

MetricsPort::~MetricsPort() {
  port_->Close();
  if (daemon_) MHD_stop_daemon(daemon_);
}

bool MetricsPort::Serve() {
  const MHD_AccessHandlerCallback answer =
      [](void* self, MHD_Connection* connection, const char* path, const char*,
         const char*, const char*, size_t*, void**) {
        return static_cast<MetricsPort*>(self)->Answer(connection, path)
                   ? MHD_YES
                   : MHD_NO;
      };
  const MHD_NotifyConnectionCallback note =
      [](void* self, MHD_Connection* connection, void**,
         MHD_ConnectionNotificationCode event) {
        static_cast<MetricsPort*>(self)->Note(
            connection, event == MHD_CONNECTION_NOTIFY_STARTED);
      };
  daemon_ = MHD_start_daemon(
      MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_NO_LISTEN_SOCKET | MHD_USE_ITC, 0,
      nullptr, nullptr, answer, this, MHD_OPTION_NOTIFY_CONNECTION, note, this,
      MHD_OPTION_CONNECTION_LIMIT, kLibraryLimit, MHD_OPTION_CONNECTION_TIMEOUT,
      kIdleSeconds, MHD_OPTION_END);
  if (!daemon_) return false;
  port_->Start(Port::kMetrics, [this](int connection, const Address& peer) {
    MHD_add_connection(daemon_, connection, &peer.any, sizeof(peer.v6));
  });
  return true;
}

// The oldest makes way, so that idle connections cannot keep a scrape out.
void MetricsPort::Note(MHD_Connection* connection, bool has_opened) {
  std::erase(connections_, connection);
  if (has_opened) connections_.push_back(connection);
  if (connections_.size() <= kMostConnections) return;
  const MHD_ConnectionInfo* const oldest = MHD_get_connection_info(
      connections_.front(), MHD_CONNECTION_INFO_CONNECTION_FD);
  shutdown(oldest->connect_fd, SHUT_RDWR);
  connections_.pop_front();
}

bool MetricsPort::Answer(MHD_Connection* connection, const std::string& path) {
  if (path != "/metrics" && !path.starts_with("/metrics/")) {
    return Send(connection, {.body = "The metrics are at /metrics.\n",
                             .status = MHD_HTTP_NOT_FOUND});
  }
  if (ticket_.use_count() > kMostPages) {
    return Send(connection, {.body = "Too many scrapes are under way.\n",
                             .status = MHD_HTTP_SERVICE_UNAVAILABLE});
  }
  const Clock::time_point start = Clock::now();
  const prometheus::TextSerializer text;
  Reply page{text.Serialize(metrics_.Collect()), ticket_};
  page.body += text.Serialize(own_.Collect());
  const char* const encodings = MHD_lookup_connection_value(
      connection, MHD_HEADER_KIND, "Accept-Encoding");
  page.is_packed =
      encodings && std::strstr(encodings, "gzip") && Pack(page.body);
  scrapes_.Increment();
  bytes_.Increment(page.body.size());
  microseconds_.Observe(1e6 * Seconds(Clock::now() - start).count());
  return Send(connection, std::move(page));
}

}  // namespace iqrm
