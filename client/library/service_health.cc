#include "client/library/service_health.h"

#include <algorithm>
#include <initializer_list>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"

namespace iqrm {
namespace {

using namespace std::chrono_literals;

// gRPC offers a frozen replica in its turn until a ping has failed.
constexpr auto kAvoidSilentPeer = 5s;
// gRPC names only the latest of its replicas' faults, so a refusal stands this
// long against replicas that are merely down.
constexpr auto kRefusalStands = 3s;

// Releases of gRPC and of its TLS libraries spell the same words differently.
bool Mentions(const absl::Status& status,
              std::initializer_list<const char*> signs) {
  std::string words = absl::AsciiStrToLower(status.message());
  std::ranges::replace(words, '_', ' ');
  return std::ranges::any_of(
      signs, [&](const char* sign) { return absl::StrContains(words, sign); });
}

}  // namespace

bool IsPassing(const absl::Status& status, bool of_stream) {
  switch (status.code()) {
    case absl::StatusCode::kUnavailable:
    case absl::StatusCode::kCancelled:
    case absl::StatusCode::kDeadlineExceeded:
    case absl::StatusCode::kInternal:
    case absl::StatusCode::kUnknown:
      return true;
    case absl::StatusCode::kResourceExhausted:
      // A request that is over a limit fails alone. This is gRPC's own quota.
      return of_stream;
    default:
      return false;
  }
}

void ServiceHealth::MarkUp() {
  outage_ = absl::OkStatus();
  last_up_ = Clock::now();
}

void ServiceHealth::NoteFailure(const absl::Status& cause,
                                Clock::time_point started) {
  // One late call among answered ones is no outage.
  if (last_up_ < started) outage_ = cause;
}

void ServiceHealth::NoteAnswer(const std::string& peer) {
  silent_peers_.erase(peer);
  refusal_ = absl::OkStatus();
}

void ServiceHealth::NoteSilence(const std::string& peer) {
  silent_peers_[peer] = Clock::now() + kAvoidSilentPeer;
}

bool ServiceHealth::IsAvoided(const std::string& peer) {
  std::erase_if(silent_peers_,
                [](const auto& each) { return each.second < Clock::now(); });
  return silent_peers_.contains(peer);
}

absl::Status ServiceHealth::Diagnose(const absl::Status& ended) {
  if (ended.ok()) {
    return absl::UnavailableError("the stream ended without an answer");
  }
  // gRPC reports a server that TLS refuses as one that is down.
  if (absl::IsUnauthenticated(ended) ||
      Mentions(ended, {"certificate verify failed", "wrong version number",
                       "is not in peer certificate",
                       "hostname verification check failed"})) {
    refused_at_ = Clock::now();
    return refusal_ = absl::UnauthenticatedError(ended.message());
  }
  if (Mentions(ended, {"status: 413"})) {
    return absl::ResourceExhaustedError(absl::StrCat(
        "a proxy limits the size of a request; lift that (in nginx, with "
        "client_max_body_size 0) or send the statistic: ",
        ended.message()));
  }
  if (!absl::IsUnavailable(ended)) return ended;
  if (!refusal_.ok() && Clock::now() - refused_at_ < kRefusalStands) {
    return refusal_;
  }
  // A dying server hangs up too, so this stays a fault that may pass.
  if (!uses_tls_ && Mentions(ended, {"last error"}) &&
      Mentions(ended, {"socket closed", "reset by peer", "http/2",
                       "end of tcp stream"})) {
    return absl::UnavailableError(absl::StrCat(
        "the server hangs up on this plaintext client, as one does that "
        "requires TLS or has too many connections: ",
        ended.message()));
  }
  return ended;
}

}  // namespace iqrm
