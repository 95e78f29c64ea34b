#include "server/rpc/authenticator.h"

#include <openssl/crypto.h>
#include <openssl/sha.h>

#include "absl/strings/match.h"
#include "core/base/status_macros.h"
#include "grpc/grpc_security_constants.h"
#include "proto/connection/credentials.h"
#include "spdlog/spdlog.h"

namespace iqrm {
namespace {

// In seconds. A certificate that is refused may only be not yet valid.
constexpr std::time_t kPassStands = 60, kRefusalStands = 10;

absl::Status CheckToken(const grpc::ServerContext& call,
                        const std::vector<std::string>& tokens) {
  constexpr absl::string_view kScheme = "bearer ";
  const auto header = call.client_metadata().find("authorization");
  absl::string_view offered;
  if (header != call.client_metadata().end()) {
    offered = {header->second.data(), header->second.size()};
  }
  if (!absl::StartsWithIgnoreCase(offered, kScheme)) {
    return absl::UnauthenticatedError("a bearer token is required");
  }
  offered.remove_prefix(kScheme.size());
  bool known = false;
  for (const std::string& token : tokens) {
    // In a time that does not tell how much of a guess was right.
    known |= token.size() == offered.size() &&
             CRYPTO_memcmp(token.data(), offered.data(), token.size()) == 0;
  }
  return known ? absl::OkStatus()
               : absl::UnauthenticatedError("the bearer token is not known");
}

}  // namespace

absl::Status Authenticator::Check(const grpc::ServerContext& call) {
  if (const auto tls = settings_.tls();
      tls && !tls->client_authorities.empty()) {
    IQRM_RETURN_IF_ERROR(CheckCertificate(call, tls));
  }
  const auto tokens = settings_.tokens();
  return tokens ? CheckToken(call, *tokens) : absl::OkStatus();
}

absl::Status Authenticator::CheckCertificate(
    const grpc::ServerContext& call,
    const std::shared_ptr<const TlsFiles>& tls) {
  std::string chain;
  for (const char* property : {GRPC_X509_PEM_CERT_PROPERTY_NAME,
                               GRPC_X509_PEM_CERT_CHAIN_PROPERTY_NAME}) {
    for (const grpc::string_ref& pem :
         call.auth_context()->FindPropertyValues(property)) {
      chain.append(pem.data(), pem.size());
    }
    // Only the first is the certificate whose key the client has shown.
    if (chain.empty()) break;
  }
  std::string digest(SHA256_DIGEST_LENGTH, 0);
  SHA256(reinterpret_cast<const uint8_t*>(chain.data()), chain.size(),
         reinterpret_cast<uint8_t*>(digest.data()));
  const std::time_t now = std::time(nullptr);
  std::unique_lock lock(mutex_);
  for (const Verdict* known : {passed_.Find(digest), refused_.Find(digest)}) {
    if (known && known->under == tls && now < known->until) {
      return known->status;
    }
  }
  lock.unlock();

  absl::Status status = VerifyClientCertificate(chain, tls->client_authorities);
  spdlog::debug("checked a client certificate: {}", status.ToString());
  const std::time_t until =
      status.ok()
          ? std::min(now + kPassStands, CheckCertificates(chain).value_or(0))
          : now + kRefusalStands;
  lock.lock();
  if (Verdict* verdict = (status.ok() ? passed_ : refused_).Touch(digest)) {
    *verdict = {status, tls, until};
  }
  return status;
}

}  // namespace iqrm
