#include "client/cli/mask/masker.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "client/formats/files/messages.h"
#include "core/base/status_macros.h"

namespace iqrm {

absl::StatusOr<Masker> Masker::Create(const Connection& connection) {
  Masker masker;
  masker.connection_ = connection;
  const bool is_raw = connection.client.send == Send::kRaw;
  if (connection.server.empty()) {
    if (is_raw) Warn("--send has no effect without --server");
    if (connection.compute == Compute::kServer) {
      Warn("--compute has no effect without --server");
    }
    return masker;
  }
  IQRM_ASSIGN_OR_RETURN(
      masker.client_,
      LoadedClient::Connect(connection.server, connection.Options()));
  if (masker.waits_for_server()) return masker;
  if (is_raw) Warn("--send has no effect with --compute here");
  if (!connection.client.fallback) {
    Warn("--no-fallback has no effect with --compute here");
  }
  // So that the first block has the policy too.
  const absl::Status connected = masker.client_->WaitUntilConnected();
  if (!connected.ok() && !connection.may_start_down) {
    return masker.Blame(connected);
  }
  return masker;
}

Client::Results Masker::MaskMany(std::span<const MaskRequest> requests) {
  if (!client_) {
    Client::Results results;
    for (const MaskRequest& request : requests) {
      results.push_back(ComputeMask(request, kNoLimits));
    }
    return results;
  }
  Client::Results results = client_->MaskMany(requests);
  const ClientCounters counters = client_->counters();
  const bool is_mistyped = waits_for_server() && counters.answered == 0 &&
                           !connection_.may_start_down;
  for (absl::StatusOr<MaskResult>& result : results) {
    if (!result.ok()) {
      result = Blame(result.status());
    } else if (is_mistyped) {
      result = Blame(counters.last_failure);
    }
  }
  if (!is_mistyped) WarnOfOutage(requests.front().sequence);
  return results;
}

absl::Status Masker::Blame(const absl::Status& cause) const {
  return {cause.code(),
          absl::StrCat("server ", connection_.server, ": ", cause.ToString())};
}

void Masker::WarnOfOutage(uint64_t block) {
  const std::lock_guard lock(outage_->mutex);
  const ClientCounters now = client_->counters();
  const ClientCounters before = std::exchange(outage_->seen, now);
  if (now.fallbacks == before.fallbacks) {
    outage_->is_told &= now.answered == before.answered;
  } else if (!std::exchange(outage_->is_told, true)) {
    Warn("server ", connection_.server, " does not answer; falling back to ",
         waits_for_server() ? "this process" : "its last policy",
         " from block ", block, ": ", now.last_failure.ToString());
  }
}

std::string Masker::Description() const {
  std::string here = "in this process, on " + std::string(SimdTargetName());
  if (!client_) return here;
  if (!waits_for_server()) {
    return absl::StrCat(here, ", under the policy of ", connection_.server);
  }
  return absl::StrCat(
      "by ", connection_.server, ", from ",
      sends_raw() ? "raw blocks" : "statistics taken here",
      fallbacks() > 0 ? absl::StrCat("; ", fallbacks(), " by fallback") : "");
}

}  // namespace iqrm
