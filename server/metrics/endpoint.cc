#include "server/metrics/endpoint.h"

#include <sys/resource.h>
#include <unistd.h>

#include <chrono>
#include <future>

#include "absl/strings/str_cat.h"

namespace iqrm {

absl::StatusOr<std::unique_ptr<MetricsEndpoint>> MetricsEndpoint::Start(
    const Address& address,
    const std::shared_ptr<prometheus::Collectable>& metrics) {
  try {
    // The HTTP threads inherit this thread's low priority, so that formatting a
    // large page gives way to masks.
    const auto start = [&] {
      setpriority(PRIO_PROCESS, gettid(),
                  getpriority(PRIO_PROCESS, gettid()) + 10);
      return std::make_unique<MetricsEndpoint>(address);
    };
    auto endpoint = std::async(std::launch::async, start).get();
    endpoint->exposer_->RegisterCollectable(metrics);
    return endpoint;
  } catch (const std::exception& error) {
    return absl::FailedPreconditionError(
        absl::StrCat("--metrics-listen: cannot listen on ", address.ToString(),
                     ": ", error.what()));
  }
}

MetricsEndpoint::MetricsEndpoint(const Address& address)
    : exposer_(std::make_unique<prometheus::Exposer>(address.ToString())),
      address_(address) {
  address_.port = exposer_->GetListeningPorts().front();
}

MetricsEndpoint::~MetricsEndpoint() {
  // The HTTP server looks for its stop flag every 2 s, or when someone
  // connects.
  const auto stopped =
      std::async(std::launch::async, [this] { exposer_.reset(); });
  while (stopped.wait_for(std::chrono::milliseconds(5)) !=
         std::future_status::ready) {
    Knock(address_);
  }
}

}  // namespace iqrm
