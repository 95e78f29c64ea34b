// Serves a Collectable over HTTP, at /metrics.
//
// Not with prometheus-cpp's own server, which gives each connection one of a
// few threads, however idle it is, and which Debian builds without IPv6.

#ifndef IQRM_PROTO_PORTS_METRICS_PORT_H_
#define IQRM_PROTO_PORTS_METRICS_PORT_H_

#include <deque>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "prometheus/collectable.h"
#include "prometheus/registry.h"
#include "prometheus/summary.h"
#include "proto/ports/port.h"

struct MHD_Daemon;
struct MHD_Connection;

namespace iqrm {

class MetricsPort {
 public:
  // `metrics` must outlive the result.
  static absl::StatusOr<std::unique_ptr<MetricsPort>> Start(
      const std::string& address, const prometheus::Collectable& metrics);

  MetricsPort(std::unique_ptr<Port> port,
              const prometheus::Collectable& metrics);
  ~MetricsPort();

  const Address& address() const { return port_->address(); }

 private:
  bool Serve();
  void Note(MHD_Connection* connection, bool has_opened);
  bool Answer(MHD_Connection* connection, const std::string& path);

  const std::unique_ptr<Port> port_;
  const prometheus::Collectable& metrics_;
  prometheus::Registry own_;  // Of this page itself.
  prometheus::Counter &scrapes_, &bytes_;
  prometheus::Summary& microseconds_;
  // Each page that is being sent holds a copy.
  const std::shared_ptr<int> ticket_ = std::make_shared<int>();
  std::deque<MHD_Connection*> connections_;  // For the daemon's thread alone.
  MHD_Daemon* daemon_ = nullptr;
};

}  // namespace iqrm

#endif  // IQRM_PROTO_PORTS_METRICS_PORT_H_
