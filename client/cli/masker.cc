#include "client/cli/masker.h"

#include "absl/strings/str_cat.h"
#include "core/status_macros.h"

namespace iqrm {

absl::StatusOr<Masker> Masker::Create(const Connection& connection) {
  Masker masker;
  masker.server_ = connection.server;
  masker.send_ = connection.client.send;
  if (!connection.server.empty()) {
    IQRM_ASSIGN_OR_RETURN(
        masker.client_, Client::Connect(connection.server, connection.client));
  }
  return masker;
}

absl::StatusOr<MaskResult> Masker::Mask(const MaskRequest& request) {
  if (!client_) return ComputeMask(request);
  absl::StatusOr<MaskResult> result = client_->Mask(request);
  if (result.ok()) return result;
  return absl::Status(
      result.status().code(),
      absl::StrCat("server ", server_, ": ", result.status().ToString()));
}

std::string Masker::Description() const {
  if (!client_) return "in this process, on " + std::string(SimdTargetName());
  return absl::StrCat("by ", server_, ", from ",
                      sends_raw() ? "raw blocks" : "statistics taken here");
}

}  // namespace iqrm
