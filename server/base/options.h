// Everything that an operator can set. flags.cc gives each its flag.

#ifndef IQRM_SERVER_BASE_OPTIONS_H_
#define IQRM_SERVER_BASE_OPTIONS_H_

#include <cstddef>
#include <string>

#include "core/base/time.h"
#include "iqrm/mask.h"

namespace iqrm {

struct MetricsOptions {
  // Past these, new beams and bands are counted under one overflow label.
  size_t max_beams = 8192;
  size_t max_bands = 16;
  // Rows of the occupancy waterfall. Each adds three series to every band.
  size_t subbands = 128;
  // A beam or band that is silent for this long leaves the metrics page.
  Seconds expiry{900};
};

// Paths of PEM files, and of a file of bearer tokens. Empty means none.
struct SecurityOptions {
  std::string certificate_file, key_file;
  std::string client_ca_file;  // Turns mutual TLS on.
  std::string token_file;
};

struct ServerOptions {
  // Port 0 picks a free one.
  std::string listen = "127.0.0.1:50051";
  std::string metrics_listen = "127.0.0.1:9464";
  // A plaintext port for probes, with only the health service.
  std::string health_listen;
  // 0 means one for each CPU that the process may use.
  size_t workers = 0;

  Limits limits;
  size_t max_message_bytes = size_t{64} << 20;
  // Of a raw block in pieces that is searched for bursts or pulses, and so held
  // whole.
  size_t max_block_bytes = size_t{64} << 20;
  // Unary calls that may wait for a worker. A longer queue rides out a larger
  // burst, and answers later.
  size_t max_queue = 1024;

  // For the calls, messages, answers and open blocks that the server holds.
  size_t max_memory_bytes = size_t{512} << 20;
  // A client that takes no answers, or leaves a request half sent, is cut off.
  Seconds stall_timeout{30};
  // Shorter makes clients find new replicas sooner, and costs more handshakes.
  Seconds max_connection_age{120};

  // How long a stop goes on serving after it has turned readiness off.
  Seconds drain_delay{0};
  // How long it then waits for accepted work before it cancels it.
  Seconds drain_timeout{10};

  std::string policy_file;
  SecurityOptions security;
  MetricsOptions metrics;
};

}  // namespace iqrm

#endif  // IQRM_SERVER_BASE_OPTIONS_H_
