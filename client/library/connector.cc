#include "client/library/connector.h"

#include "core/base/status_macros.h"
#include "grpcpp/create_channel.h"
#include "grpcpp/security/credentials.h"
#include "proto/connection/credentials.h"

namespace iqrm {
namespace {

// After a name has had no addresses, a channel looks it up ever more seldom,
// down to once in two minutes, and no argument changes that. A new one looks at
// once.
constexpr auto kRenewFailedChannel = std::chrono::seconds(2);

grpc::ChannelArguments Arguments() {
  grpc::ChannelArguments arguments;
  // Each stream goes to the next replica whose health service says that it
  // serves.
  arguments.SetServiceConfigJSON(R"({
    "loadBalancingConfig": [{"round_robin": {}}],
    "healthCheckConfig": {"serviceName": "iqrm.v1.MaskService"}})");
  arguments.SetInt(GRPC_ARG_SERVICE_CONFIG_DISABLE_RESOLUTION, 1);
  // The defaults are 30 s between look-ups, and a back-off of up to two
  // minutes.
  arguments.SetInt(GRPC_ARG_DNS_MIN_TIME_BETWEEN_RESOLUTIONS_MS, 1000);
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 100);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 1000);
  // Despite its name, this is the time allowed for connecting.
  arguments.SetInt(GRPC_ARG_MIN_RECONNECT_BACKOFF_MS, 5000);
  // Pings take a frozen or unplugged replica out of the round within 5 s.
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, 2000);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, 3000);
  // Later versions of gRPC read this in its place.
  arguments.SetInt("grpc.http2.ping_timeout_ms", 3000);
  arguments.SetInt(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  // Answers are small, and probing for a wider window doubles the packets.
  arguments.SetInt(GRPC_ARG_HTTP2_BDP_PROBE, 0);
  // The most that one write takes: the statistics of 64 beams.
  arguments.SetInt(GRPC_ARG_HTTP2_WRITE_BUFFER_SIZE, 512 << 10);
  // Otherwise http_proxy captures every call, even to loopback.
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  // Each client has a connection of its own, and so its own turn at the server.
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  // Transport retries single requests. gRPC could only repeat whole streams.
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  // Its log of each reconnection would take hours to reach its full size.
  arguments.SetInt(GRPC_ARG_ENABLE_CHANNELZ, 0);
  arguments.SetMaxReceiveMessageSize(-1);
  return arguments;
}

}  // namespace

absl::StatusOr<std::unique_ptr<Connector>> Connector::Create(
    const std::string& target, const Credentials& credentials) {
  if (credentials.certificate_file.empty() != credentials.key_file.empty()) {
    return absl::InvalidArgumentError(
        "a client certificate and its key go together");
  }
  IQRM_ASSIGN_OR_RETURN(Target parsed, ParseTarget(target));
  auto connector = std::make_unique<Connector>(std::move(parsed), credentials);
  Connector& c = *connector;
  IQRM_RETURN_IF_ERROR(c.TakeToken(c.token_file_.Read()));
  IQRM_RETURN_IF_ERROR(c.TakeTls(c.tls_files_.Read()));
  if (c.uses_tls() || !credentials.token_file.empty()) {
    c.ticker_.emplace([&c] {
      if (const FileTexts* texts = c.token_file_.Poll()) {
        c.TakeToken(*texts).IgnoreError();
      }
      if (const FileTexts* texts = c.tls_files_.Poll()) {
        c.TakeTls(*texts).IgnoreError();
      }
    });
  }
  return connector;
}

Connector::Connector(Target target, const Credentials& credentials)
    : target_(std::move(target)),
      credentials_(credentials),
      tls_files_({credentials.ca_file, credentials.key_file,
                  credentials.certificate_file}),
      token_file_({credentials.token_file}) {}

bool Connector::uses_tls() const {
  const Credentials& c = credentials_;
  return c.tls || !c.ca_file.empty() || !c.certificate_file.empty() ||
         !c.server_name.empty();
}

Link Connector::link() {
  const std::lock_guard lock(mutex_);
  if (Clock::now() - opened_at_ > kRenewFailedChannel &&
      link_.channel->GetState(/*try_to_connect=*/true) ==
          GRPC_CHANNEL_TRANSIENT_FAILURE) {
    OpenChannel();
  }
  return link_;
}

absl::Status Connector::TakeToken(const FileTexts& texts) {
  if (credentials_.token_file.empty() || !texts.ok()) return texts.status();
  const auto tokens = ParseTokens(texts->front());
  IQRM_RETURN_IF_ERROR(InFile(credentials_.token_file, tokens.status()));
  if (tokens->empty()) {
    return InFile(credentials_.token_file,
                  absl::FailedPreconditionError("holds no token"));
  }
  const std::lock_guard lock(mutex_);
  link_.token = tokens->front();
  return absl::OkStatus();
}

absl::Status Connector::TakeTls(const FileTexts& texts) {
  IQRM_RETURN_IF_ERROR(texts.status());
  const Credentials& c = credentials_;
  const grpc::SslCredentialsOptions pem{(*texts)[0], (*texts)[1], (*texts)[2]};
  if (!c.ca_file.empty()) {
    IQRM_RETURN_IF_ERROR(
        InFile(c.ca_file, CheckCertificates(pem.pem_root_certs).status()));
  }
  if (!c.certificate_file.empty()) {
    IQRM_RETURN_IF_ERROR(InFile(
        c.certificate_file, CheckCertificates(pem.pem_cert_chain).status()));
    IQRM_RETURN_IF_ERROR(InFile(
        c.key_file, CheckKeyPair(pem.pem_cert_chain, pem.pem_private_key)));
  }
  const std::lock_guard lock(mutex_);
  security_ = uses_tls() ? grpc::SslCredentials(pem)
                         : grpc::InsecureChannelCredentials();
  OpenChannel();
  return absl::OkStatus();
}

void Connector::OpenChannel() {
  grpc::ChannelArguments arguments = Arguments();
  const std::string& name = credentials_.server_name.empty()
                                ? target_.first_host
                                : credentials_.server_name;
  if (uses_tls() && !name.empty()) arguments.SetSslTargetNameOverride(name);
  link_.channel = grpc::CreateCustomChannel(target_.uri, security_, arguments);
  link_.channel->GetState(/*try_to_connect=*/true);
  opened_at_ = Clock::now();
}

}  // namespace iqrm
