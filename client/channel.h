// Opens a gRPC channel with the settings that a search node needs.

#ifndef IQRM_CLIENT_CHANNEL_H_
#define IQRM_CLIENT_CHANNEL_H_

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "grpcpp/channel.h"
#include "iqrm/client.h"

namespace iqrm {

absl::StatusOr<std::shared_ptr<grpc::Channel>> OpenChannel(
    const std::string& target, const ClientOptions& options);

}  // namespace iqrm

#endif  // IQRM_CLIENT_CHANNEL_H_
