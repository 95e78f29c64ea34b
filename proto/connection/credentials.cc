#include "proto/connection/credentials.h"

#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/ssl.h>
#include <openssl/x509.h>
#include <openssl/x509v3.h>

#include <algorithm>
#include <limits>
#include <memory>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "core/base/status_macros.h"

namespace iqrm {
namespace {

// Keys and digests of at least 112 bits, as Debian asks of a handshake.
constexpr int kSecurityLevel = 2;

template <typename T, typename Result>
auto Own(T* pointer, Result (*free)(T*)) {
  return std::unique_ptr<T, Result (*)(T*)>(pointer, free);
}

void FreeChain(STACK_OF(X509) * chain) { sk_X509_pop_free(chain, X509_free); }
using Chain = std::unique_ptr<STACK_OF(X509), void (*)(STACK_OF(X509)*)>;

auto Reader(const std::string& text) {
  return Own(BIO_new_mem_buf(text.data(), text.size()), BIO_free);
}

// Without it, OpenSSL would ask the terminal for a password.
int NoPassword(char*, int, int, void*) { return -1; }

// gRPC's TLS shares the thread's error queue, and fails on what is left in it.
struct ErrorSweeper {
  ~ErrorSweeper() { ERR_clear_error(); }
};

absl::StatusOr<Chain> ReadChain(const std::string& text) {
  const ErrorSweeper sweeper;
  Chain chain(sk_X509_new_null(), FreeChain);
  const auto reader = Reader(text);
  while (X509* next =
             PEM_read_bio_X509(reader.get(), nullptr, NoPassword, nullptr)) {
    sk_X509_push(chain.get(), next);
  }
  if (sk_X509_num(chain.get()) < 1 ||
      ERR_GET_REASON(ERR_peek_last_error()) != PEM_R_NO_START_LINE) {
    return absl::FailedPreconditionError(
        "does not hold whole PEM certificates");
  }
  return chain;
}

}  // namespace

absl::StatusOr<std::time_t> CheckCertificates(const std::string& chain) {
  IQRM_ASSIGN_OR_RETURN(const Chain certificates, ReadChain(chain));
  std::time_t expiry = std::numeric_limits<std::time_t>::max();
  for (int i = 0; i < sk_X509_num(certificates.get()); ++i) {
    std::tm time = {};
    ASN1_TIME_to_tm(X509_get0_notAfter(sk_X509_value(certificates.get(), i)),
                    &time);
    expiry = std::min(expiry, timegm(&time));
  }
  return expiry;
}

absl::Status CheckKeyPair(const std::string& chain, const std::string& key) {
  const ErrorSweeper sweeper;
  IQRM_ASSIGN_OR_RETURN(const Chain certificates, ReadChain(chain));
  const auto secret = Own(
      PEM_read_bio_PrivateKey(Reader(key).get(), nullptr, NoPassword, nullptr),
      EVP_PKEY_free);
  if (!secret) {
    return absl::FailedPreconditionError(
        "does not hold an unencrypted PEM key");
  }
  if (X509_check_private_key(sk_X509_value(certificates.get(), 0),
                             secret.get()) != 1) {
    return absl::FailedPreconditionError("is not the key of the certificate");
  }
  const auto tls = Own(SSL_CTX_new(TLS_method()), SSL_CTX_free);
  if (tls) SSL_CTX_set_security_level(tls.get(), kSecurityLevel);
  for (int i = 0; tls && i < sk_X509_num(certificates.get()); ++i) {
    X509* const certificate = sk_X509_value(certificates.get(), i);
    if (!(i == 0 ? SSL_CTX_use_certificate(tls.get(), certificate)
                 : SSL_CTX_add1_chain_cert(tls.get(), certificate))) {
      return absl::FailedPreconditionError(
          "is too weak for TLS, or its certificate chain is");
    }
  }
  return absl::OkStatus();
}

absl::Status VerifyClientCertificate(const std::string& chain,
                                     const std::string& authorities) {
  const ErrorSweeper sweeper;
  const absl::StatusOr<Chain> offered = ReadChain(chain);
  if (!offered.ok()) {
    return absl::UnauthenticatedError("a client certificate is required");
  }
  IQRM_ASSIGN_OR_RETURN(const Chain trusted, ReadChain(authorities));
  const auto check = Own(X509_STORE_CTX_new(), X509_STORE_CTX_free);
  if (check &&
      X509_STORE_CTX_init(check.get(), nullptr,
                          sk_X509_value(offered->get(), 0),
                          offered->get()) == 1 &&
      X509_STORE_CTX_set_default(check.get(), "ssl_client") == 1) {
    X509_STORE_CTX_set0_trusted_stack(check.get(), trusted.get());

    X509_VERIFY_PARAM_set_auth_level(X509_STORE_CTX_get0_param(check.get()),
                                     kSecurityLevel);
    if (X509_verify_cert(check.get()) == 1) return absl::OkStatus();
  }
  return absl::UnauthenticatedError(absl::StrCat(
      "the client certificate is refused: ",
      check
          ? X509_verify_cert_error_string(X509_STORE_CTX_get_error(check.get()))
          : "no memory"));
}

absl::StatusOr<std::vector<std::string>> ParseTokens(std::string_view text) {
  std::vector<std::string> tokens;
  size_t number = 0;
  for (absl::string_view line :
       absl::StrSplit(absl::string_view(text.data(), text.size()), '\n')) {
    ++number;
    line = absl::StripAsciiWhitespace(line);
    if (line.empty() || line.front() == '#') continue;
    if (line.size() > 4096 ||
        !std::all_of(line.begin(), line.end(), absl::ascii_isgraph)) {
      return absl::FailedPreconditionError(absl::StrCat(
          "line ", number,
          ": a token is up to 4096 ASCII characters, with no spaces"));
    }
    tokens.emplace_back(line);
  }
  if (tokens.empty() && text.find('#') == std::string_view::npos) {
    return absl::FailedPreconditionError("holds no token");
  }
  return tokens;
}

absl::Status InFile(const std::string& path, const absl::Status& status) {
  return {status.code(), absl::StrCat(path, ": ", status.message())};
}

}  // namespace iqrm
