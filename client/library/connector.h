// The gRPC channel and token that a client uses, kept in step with its files.

#ifndef IQRM_CLIENT_LIBRARY_CONNECTOR_H_
#define IQRM_CLIENT_LIBRARY_CONNECTOR_H_

#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "client/library/target.h"
#include "core/base/time.h"
#include "grpcpp/channel.h"
#include "grpcpp/security/credentials.h"
#include "iqrm/client.h"
#include "proto/connection/watched_files.h"

namespace iqrm {

struct Link {
  std::shared_ptr<grpc::Channel> channel;
  std::string token;
};

// A file that turns bad leaves the last good link in use. Thread-safe.
class Connector {
 public:
  static absl::StatusOr<std::unique_ptr<Connector>> Create(
      const std::string& target, const Credentials& credentials);

  Connector(Target target, const Credentials& credentials);

  bool uses_tls() const;
  // Whether the target is a number, and so leaves nothing to balance.
  bool has_one_address() const {
    return target_.uri.find_first_not_of("0123456789.:") == std::string::npos;
  }
  Link link();

 private:
  absl::Status TakeTls(const FileTexts& texts);
  absl::Status TakeToken(const FileTexts& texts);
  void OpenChannel();  // Needs `mutex_`.

  const Target target_;
  const Credentials credentials_;
  WatchedFiles tls_files_, token_file_;
  std::mutex mutex_;
  std::shared_ptr<grpc::ChannelCredentials> security_;
  Clock::time_point opened_at_;
  Link link_;
  std::optional<Ticker> ticker_;
};

}  // namespace iqrm

#endif  // IQRM_CLIENT_LIBRARY_CONNECTOR_H_
