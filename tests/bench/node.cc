// One search node of nodes_bench.py, which describes its arguments and output.

#include <algorithm>
#include <chrono>
#include <cmath>
#include <ctime>
#include <functional>
#include <iostream>
#include <random>
#include <string>
#include <thread>
#include <vector>

#include "iqrm/client.h"
#include "iqrm/iqrm_client.h"

namespace {

constexpr size_t kBeams = 12, kChannels = 1024;
using Round = std::function<bool()>;  // Masks a block of each beam.
using Seconds = std::chrono::duration<double>;

double Now() {
  return Seconds(std::chrono::system_clock::now().time_since_epoch()).count();
}

std::vector<iqrm::MaskRequest> Requests(const std::string& node) {
  std::mt19937 random(std::hash<std::string>()(node));
  std::normal_distribution<float> noise(10, .1F);
  std::vector<iqrm::MaskRequest> requests;
  for (size_t beam = 0; beam < kBeams; ++beam) {
    std::vector<float> values(kChannels);
    for (float& value : values) value = noise(random);
    requests.push_back({.beam = node + "/" + std::to_string(beam),
                        .band = iqrm::Band{1712, -.836},
                        .spectra = {{values}}});
  }
  return requests;
}

Round InCpp(const std::string& target,
            const std::vector<iqrm::MaskRequest>& requests,
            const iqrm::ClientOptions& options) {
  const auto client = std::make_shared<iqrm::Client>(
      iqrm::Client::Connect(target, options).value());
  client->WaitUntilConnected().IgnoreError();  // The rounds would fail.
  return [client, requests] {
    return std::ranges::all_of(client->MaskMany(requests),
                               &absl::StatusOr<iqrm::MaskResult>::ok);
  };
}

Round InC(const std::string& target,
          const std::vector<iqrm::MaskRequest>& requests) {
  iqrm_client* client = nullptr;
  iqrm_client_connect(target.c_str(), nullptr, &client);
  iqrm_client_wait_until_connected(client);
  std::vector<iqrm_beam*> beams;
  std::vector<const float*> values;
  for (const iqrm::MaskRequest& request : requests) {
    iqrm_beam_create(request.beam.c_str(), kChannels, IQRM_UINT8,
                     IQRM_TIME_MAJOR, &beams.emplace_back());
    iqrm_beam_set_band(beams.back(), 1712, -.836);
    iqrm_beam_set_client(beams.back(), client);
    values.push_back(request.spectra[0].values.data());
  }
  return [beams, values] {
    return !iqrm_beams_mask_spectra(beams.data(), kBeams, values.data(), 1,
                                    nullptr, nullptr) &&
           std::ranges::none_of(beams, iqrm_beam_fell_back);
  };
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 4) return 2;
  const std::string kind = argv[1], target = argv[2];
  const std::vector<iqrm::MaskRequest> requests = Requests(argv[3]);
  const Round alone = [&] {
    return std::ranges::all_of(requests, [](const iqrm::MaskRequest& request) {
      return iqrm::ComputeMask(request).ok();
    });
  };
  const Round round =
      kind == "alone" ? alone
      : kind == "c"   ? InC(target, requests)
      : kind == "here"
          ? InCpp(target, requests, {.compute = iqrm::Compute::kHere})
          : InCpp(target, requests, {.fallback = false});
  std::cout << "ready" << std::endl;
  double start = 0, seconds = 0, period = 0;
  std::cin >> start >> seconds >> period;
  const std::clock_t cpu = std::clock();
  std::vector<double> delays;
  for (double due = start; due < start + seconds;) {
    std::this_thread::sleep_for(Seconds(due - Now()));
    if (period == 0) due = Now();
    if (!round()) return 1;
    delays.push_back(Now() - due);
    due += period;
  }
  std::cout << 1. * (std::clock() - cpu) / CLOCKS_PER_SEC;
  for (const double delay : delays) std::cout << ' ' << delay;
  std::cout << std::endl;
}
