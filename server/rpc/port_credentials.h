// TLS for the port.

#ifndef IQRM_SERVER_RPC_PORT_CREDENTIALS_H_
#define IQRM_SERVER_RPC_PORT_CREDENTIALS_H_

#include <memory>

#include "grpcpp/security/server_credentials.h"
#include "server/config/settings.h"

namespace iqrm {

// Plaintext, or TLS with whatever certificate `settings` holds when a client
// connects. `settings` must outlive the server.
std::shared_ptr<grpc::ServerCredentials> PortCredentials(
    const Settings& settings);

}  // namespace iqrm

#endif  // IQRM_SERVER_RPC_PORT_CREDENTIALS_H_
