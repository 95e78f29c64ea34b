// Gets masks from a server, or computes them in the process.

#ifndef IQRM_CLIENT_CLI_MASK_MASKER_H_
#define IQRM_CLIENT_CLI_MASK_MASKER_H_

#include <atomic>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "client/cli/options.h"
#include "client/modules/loaded_client.h"

namespace iqrm {

// Thread-safe.
class Masker {
 public:
  static absl::StatusOr<Masker> Create(const Connection& connection);

  absl::StatusOr<MaskResult> Mask(const MaskRequest& request);

  bool has_server() const { return client_ != nullptr; }
  // Whether the samples themselves go to the server.
  bool sends_raw() const {
    return client_ && connection_.client.send == Send::kRaw;
  }
  // Where the masks come from, for the summary.
  std::string Description() const;

 private:
  Connection connection_;
  std::unique_ptr<LoadedClient> client_;
  std::unique_ptr<std::atomic<bool>> falling_back_ =
      std::make_unique<std::atomic<bool>>();
};

}  // namespace iqrm

#endif  // IQRM_CLIENT_CLI_MASK_MASKER_H_
