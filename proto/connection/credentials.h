// Checks certificates, keys and tokens before gRPC sees them: it would drop a
// working pair for a broken one. No message here holds a secret.

#ifndef IQRM_PROTO_CONNECTION_CREDENTIALS_H_
#define IQRM_PROTO_CONNECTION_CREDENTIALS_H_

#include <ctime>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

namespace iqrm {

// All take PEM text.
// Returns when the first of the certificates expires.
absl::StatusOr<std::time_t> CheckCertificates(const std::string& chain);
absl::Status CheckKeyPair(const std::string& chain, const std::string& key);

// `chain` starts with the client's own certificate.
absl::Status VerifyClientCertificate(const std::string& chain,
                                     const std::string& authorities);

// One token on each line. Empty lines and those that start with # are skipped.
// A comment alone says that there are none, but an empty file is a mishap.
absl::StatusOr<std::vector<std::string>> ParseTokens(std::string_view text);

// Puts a file's name before an error's message.
absl::Status InFile(const std::string& path, const absl::Status& status);

}  // namespace iqrm

#endif  // IQRM_PROTO_CONNECTION_CREDENTIALS_H_
