// Gets masks from a server, or computes them in the process.

#ifndef IQRM_CLIENT_CLI_MASK_MASKER_H_
#define IQRM_CLIENT_CLI_MASK_MASKER_H_

#include <memory>
#include <mutex>
#include <span>
#include <string>

#include "absl/status/statusor.h"
#include "client/cli/options.h"
#include "client/modules/loaded_client.h"

namespace iqrm {

// Thread-safe.
class Masker {
 public:
  static absl::StatusOr<Masker> Create(const Connection& connection);

  Client::Results MaskMany(std::span<const MaskRequest> requests);

  bool has_server() const { return client_ != nullptr; }
  bool waits_for_server() const {
    return client_ && connection_.compute != Compute::kHere;
  }
  // Whether the samples themselves go to the server.
  bool sends_raw() const {
    return waits_for_server() && connection_.client.send == Send::kRaw;
  }
  // The blocks that the server has not counted.
  uint64_t fallbacks() const {
    return client_ ? client_->counters().fallbacks : 0;
  }
  // Where the masks come from, for the summary.
  std::string Description() const;

 private:
  struct Outage {
    std::mutex mutex;
    ClientCounters seen;
    bool is_told = false;
  };

  absl::Status Blame(const absl::Status& cause) const;
  void WarnOfOutage(uint64_t block);

  Connection connection_;
  std::unique_ptr<LoadedClient> client_;
  std::unique_ptr<Outage> outage_ = std::make_unique<Outage>();
};

}  // namespace iqrm

#endif  // IQRM_CLIENT_CLI_MASK_MASKER_H_
