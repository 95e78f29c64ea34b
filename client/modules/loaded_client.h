// A Client that loads gRPC when it connects.

#ifndef IQRM_CLIENT_MODULES_LOADED_CLIENT_H_
#define IQRM_CLIENT_MODULES_LOADED_CLIENT_H_

#include <memory>
#include <string>

#include "client/modules/modules.h"
#include "core/base/status_macros.h"
#include "iqrm/client.h"

namespace iqrm {

// Each method is Client's own.
class LoadedClient {
 public:
  using Connected = absl::StatusOr<std::unique_ptr<LoadedClient>>;

  static Connected Connect(const std::string& target,
                           const ClientOptions& options);
  virtual ~LoadedClient() = default;

  virtual absl::Status WaitUntilConnected() = 0;
  virtual Client::Results MaskMany(std::span<const MaskRequest> requests) = 0;
  virtual void MaskManyThen(std::span<const MaskRequest> requests,
                            std::function<void(Client::Results)> done) = 0;
  virtual ClientCounters counters() const = 0;
};

// The module's one entry.
extern "C" void IqrmConnect(const std::string& target,
                            const ClientOptions& options,
                            LoadedClient::Connected& client);

inline LoadedClient::Connected LoadedClient::Connect(
    const std::string& target, const ClientOptions& options) {
  if (!IQRM_HAS_GRPC) {
    return absl::FailedPreconditionError(
        "this iqrm was built without gRPC, so it cannot use a server; "
        "build it with -DIQRM_BUILD_CLIENT=ON");
  }
  IQRM_RETURN_IF_ERROR(LoadModule("grpc"));
  Connected client;
  IQRM_CALL(IqrmConnect, target, options, client);
  return client;
}

}  // namespace iqrm

#endif  // IQRM_CLIENT_MODULES_LOADED_CLIENT_H_
