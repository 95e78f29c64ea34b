#include "server/rpc/port_credentials.h"

#include <mutex>
#include <string>
#include <type_traits>
#include <utility>

#include "grpc/grpc_security.h"
#if __has_include("grpc/credentials.h")
#include "grpc/credentials.h"
#endif

namespace iqrm {
namespace {

// gRPC's C++ layer takes either a fixed certificate, or a file watcher that
// drops the working one before it checks the next. Its C layer can ask us.
class RotatingTls {
 public:
  explicit RotatingTls(const Settings& settings) : settings_(settings) {}

  // This must outlive the result, which the caller owns.
  grpc_server_credentials* MakeCredentials() {
    return grpc_ssl_server_credentials_create_with_options(
        grpc_ssl_server_credentials_create_options_using_config_fetcher(
            settings_.tls()->client_authorities.empty()
                ? GRPC_SSL_DONT_REQUEST_CLIENT_CERTIFICATE
                : GRPC_SSL_REQUEST_CLIENT_CERTIFICATE_BUT_DONT_VERIFY,
            Fetch, this));
  }

 private:
  // Runs before each handshake.
  static grpc_ssl_certificate_config_reload_status Fetch(
      void* data, grpc_ssl_server_certificate_config** config) {
    auto& self = *static_cast<RotatingTls*>(data);
    const std::lock_guard lock(self.mutex_);
    const std::shared_ptr<const TlsFiles> tls = self.settings_.tls();
    if (std::exchange(self.given_, tls) == tls) {
      return GRPC_SSL_CERTIFICATE_CONFIG_RELOAD_UNCHANGED;
    }
    const grpc_ssl_pem_key_cert_pair pair{tls->key.c_str(),
                                          tls->certificate.c_str()};
    // gRPC insists on authorities, even when it asks for no client certificate.
    *config = grpc_ssl_server_certificate_config_create(
        (tls->client_authorities.empty() ? tls->certificate
                                         : tls->client_authorities)
            .c_str(),
        &pair, 1);
    return GRPC_SSL_CERTIFICATE_CONFIG_RELOAD_NEW;
  }

  const Settings& settings_;
  std::mutex mutex_;
  std::shared_ptr<const TlsFiles> given_;
};

// Where gRPC's class is abstract, it is for us to add the port. In later
// releases it does so, with the C layer's credentials.
template <typename Base, bool = std::is_abstract_v<Base>>
struct TlsCredentials final : RotatingTls, Base {
  explicit TlsCredentials(const Settings& settings)
      : RotatingTls(settings), Base(MakeCredentials()) {}
};

template <typename Base>
struct TlsCredentials<Base, true> final : RotatingTls, Base {
  using RotatingTls::RotatingTls;

  void SetAuthMetadataProcessor(
      const std::shared_ptr<grpc::AuthMetadataProcessor>&) override {}
  int AddPortToServer(const std::string& address,
                      grpc_server* server) override {
    grpc_server_credentials* const credentials = MakeCredentials();
    const int port =
        grpc_server_add_http2_port(server, address.c_str(), credentials);
    grpc_server_credentials_release(credentials);
    return port;
  }
};

}  // namespace

std::shared_ptr<grpc::ServerCredentials> PortCredentials(
    const Settings& settings) {
  if (!settings.tls()) return grpc::InsecureServerCredentials();
  return std::make_shared<TlsCredentials<grpc::ServerCredentials>>(settings);
}

}  // namespace iqrm
