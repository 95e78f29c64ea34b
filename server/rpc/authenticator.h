// The credentials of each call.

#ifndef IQRM_SERVER_RPC_AUTHENTICATOR_H_
#define IQRM_SERVER_RPC_AUTHENTICATOR_H_

#include <memory>
#include <mutex>
#include <string>

#include "absl/status/status.h"
#include "grpcpp/server_context.h"
#include "server/config/settings.h"
#include "server/metrics/expiring_table.h"

namespace iqrm {

// The handshake proves that a client holds its certificate's key, but the
// certificate is judged here. A failed TLS 1.3 handshake looks to the client
// like a server that is down, and its fallback would hide the refusal.
// Thread-safe.
class Authenticator {
 public:
  explicit Authenticator(const Settings& settings) : settings_(settings) {}

  // Returns UNAUTHENTICATED and the cause, or OK.
  absl::Status Check(const grpc::ServerContext& call);

 private:
  absl::Status CheckCertificate(const grpc::ServerContext& call,
                                const std::shared_ptr<const TlsFiles>& tls);

  const Settings& settings_;
  std::mutex mutex_;
  // By a digest of the chain. A check costs as much as several masks.
  struct Verdict {
    absl::Status status;
    std::shared_ptr<const TlsFiles> under;
    std::time_t until = 0;
  };
  // Apart, so that strangers cannot crowd out the nodes.
  ExpiringTable<std::string, Verdict> passed_{4096, Seconds(60)},
      refused_{4096, Seconds(60)};
};

}  // namespace iqrm

#endif  // IQRM_SERVER_RPC_AUTHENTICATOR_H_
