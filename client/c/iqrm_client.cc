#include "iqrm/iqrm_client.h"

#include <chrono>
#include <iterator>
#include <memory>
#include <utility>

#include "client/c/boundary.h"
#include "core/base/status_macros.h"
#include "iqrm/client.h"

struct iqrm_client {
  explicit iqrm_client(iqrm::Client client)
      : shared(std::make_shared<iqrm::Client>(std::move(client))),
        source(std::make_shared<iqrm::ManySource>(
            [client = shared](std::span<const iqrm::MaskRequest> requests) {
              return client->MaskMany(requests);
            })) {}

  std::shared_ptr<iqrm::Client> shared;
  std::shared_ptr<const iqrm::ManySource> source;  // Its beams hold this too.
};

struct iqrm_client_options : iqrm::ClientOptions {};

using iqrm::Guard;

namespace {

template <typename Change>
int Configure(iqrm_client_options* options, Change change) {
  return Guard([&] {
    IQRM_REQUIRE(options);
    change();
    return absl::OkStatus();
  });
}

const char* OrEmpty(const char* text) { return text ? text : ""; }

}  // namespace

int iqrm_client_connect(const char* target, const iqrm_client_options* options,
                        iqrm_client** client) {
  return Guard([&] {
    IQRM_REQUIRE(client);
    *client = nullptr;
    IQRM_REQUIRE(target);
    IQRM_ASSIGN_OR_RETURN(
        iqrm::Client connected,
        iqrm::Client::Connect(target,
                              options ? *options : iqrm_client_options()));
    *client = new iqrm_client(std::move(connected));
    return absl::OkStatus();
  });
}

void iqrm_client_destroy(iqrm_client* client) { delete client; }

int iqrm_client_wait_until_connected(iqrm_client* client) {
  return Guard([&] {
    IQRM_REQUIRE(client);
    return client->shared->WaitUntilConnected();
  });
}

int iqrm_beam_set_client(iqrm_beam* beam, iqrm_client* client) {
  return Guard([&] {
    IQRM_REQUIRE(beam);
    IQRM_REQUIRE(client);
    beam->client = client->source;
    return absl::OkStatus();
  });
}

uint8_t iqrm_beam_fell_back(const iqrm_beam* beam) {
  return beam && beam->core.result().fallback;
}

int iqrm_client_count(const iqrm_client* client, int counter, uint64_t* count) {
  return Guard([&] {
    IQRM_REQUIRE(client);
    IQRM_REQUIRE(count);
    const iqrm::ClientCounters all = client->shared->counters();
    const uint64_t counts[] = {all.calls, all.answered, all.fallbacks,
                               all.errors, all.retries};
    if (counter < 0 || counter >= std::ssize(counts)) {
      return absl::InvalidArgumentError("counter: is unknown");
    }
    *count = counts[counter];
    return absl::OkStatus();
  });
}

int iqrm_client_last_failure(const iqrm_client* client) {
  return Guard([&] {
    IQRM_REQUIRE(client);
    return client->shared->counters().last_failure;
  });
}

int iqrm_client_options_create(iqrm_client_options** options) {
  return Guard([&] {
    IQRM_REQUIRE(options);
    *options = new iqrm_client_options();
    return absl::OkStatus();
  });
}

void iqrm_client_options_destroy(iqrm_client_options* options) {
  delete options;
}

int iqrm_client_options_set_deadline(iqrm_client_options* options,
                                     uint32_t milliseconds) {
  return Configure(options, [&] {
    options->deadline = std::chrono::milliseconds(milliseconds);
  });
}

int iqrm_client_options_set_fallback(iqrm_client_options* options, int on) {
  return Configure(options, [&] { options->fallback = on != 0; });
}

int iqrm_client_options_set_send_raw(iqrm_client_options* options, int on) {
  return Configure(options, [&] {
    options->send = on ? iqrm::Send::kRaw : iqrm::Send::kStatistic;
  });
}

int iqrm_client_options_set_compute_here(iqrm_client_options* options, int on) {
  return Configure(options, [&] {
    options->compute = on ? iqrm::Compute::kHere : iqrm::Compute::kServer;
  });
}

int iqrm_client_options_set_tls(iqrm_client_options* options,
                                const char* ca_file,
                                const char* certificate_file,
                                const char* key_file, const char* server_name) {
  return Configure(options, [&] {
    iqrm::Credentials& credentials = options->credentials;
    credentials.tls = true;
    credentials.ca_file = OrEmpty(ca_file);
    credentials.certificate_file = OrEmpty(certificate_file);
    credentials.key_file = OrEmpty(key_file);
    credentials.server_name = OrEmpty(server_name);
  });
}

int iqrm_client_options_set_token_file(iqrm_client_options* options,
                                       const char* file) {
  return Configure(options,
                   [&] { options->credentials.token_file = OrEmpty(file); });
}
