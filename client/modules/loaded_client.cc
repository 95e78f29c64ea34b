#include "client/modules/loaded_client.h"

#include <utility>

#include "absl/synchronization/mutex.h"

namespace iqrm {
namespace {

class Forwarder : public LoadedClient {
 public:
  explicit Forwarder(Client client) : client_(std::move(client)) {}

  absl::Status WaitUntilConnected() override {
    return client_.WaitUntilConnected();
  }
  Client::Results MaskMany(std::span<const MaskRequest> requests) override {
    return client_.MaskMany(requests);
  }
  void MaskManyThen(std::span<const MaskRequest> requests,
                    std::function<void(Client::Results)> done) override {
    client_.MaskManyThen(requests, std::move(done));
  }
  ClientCounters counters() const override { return client_.counters(); }

 private:
  Client client_;
};

}  // namespace

void IqrmConnect(const std::string& target, const ClientOptions& options,
                 LoadedClient::Connected& client) {
  // Debian's Abseil checks the order of every lock in gRPC, at 3% of the CPU.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  absl::StatusOr<Client> connected = Client::Connect(target, options);
  if (connected.ok()) {
    client = std::make_unique<Forwarder>(*std::move(connected));
  } else {
    client = connected.status();
  }
}

}  // namespace iqrm
