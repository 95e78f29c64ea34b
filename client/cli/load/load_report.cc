#include "client/cli/load/load_report.h"

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"

namespace iqrm {
namespace {

constexpr double kBinRatio = 1.01;
constexpr std::pair<const char*, double> kPercentiles[] = {
    {"p50", .5}, {"p90", .9}, {"p99", .99}, {"p99.9", .999}, {"max", 1}};

}  // namespace

void Latencies::Add(double seconds) {
  ++bins_[std::ceil(std::log(std::max(seconds, 1e-9)) / std::log(kBinRatio))];
  ++count_;
  longest_ = std::max(longest_, seconds);
}

double Latencies::Percentile(double share) const {
  uint64_t seen = 0;
  for (const auto& [bin, count] : bins_) {
    seen += count;
    if (seen >= share * count_) {
      return std::min(longest_, std::pow(kBinRatio, bin));
    }
  }
  return 0;
}

void LoadReport::Add(const absl::StatusOr<MaskResult>& result, double latency) {
  ++sent;
  if (!result.ok()) {
    ++failures[result.status().code()];
    return first_failure.Update(result.status());
  }
  ++answered;
  fallbacks += result->fallback;
  latencies.Add(latency);
  if (options.size() < 100 &&
      std::ranges::count(options, result->applied) == 0) {
    options.push_back(result->applied);
  }
}

std::string LoadReport::Format(const LoadCommand& command) const {
  const bool raw = command.connection.client.send == Send::kRaw;
  const double rate = answered / seconds;
  const double bytes =
      rate * command.channels * (raw ? command.block_samples : sizeof(float));
  if (command.format == "json") {
    nlohmann::ordered_json json = {
        {"sent", sent},
        {"answered", answered},
        {"wrong", wrong},
        {"fallbacks", fallbacks},
        {"retries", retries},
        {"distinct_options", options.size()},
        {"failed", sent - answered},
        {"failures", nlohmann::ordered_json::object()},
        {"seconds", seconds},
        {"masks_per_second", rate},
        {"bytes_per_second", bytes}};
    for (const auto& [code, count] : failures) {
      json["failures"][absl::StatusCodeToString(code)] = count;
    }
    for (const auto& [name, share] : kPercentiles) {
      json["latency_ms"][name] = 1e3 * latencies.Percentile(share);
    }
    return json.dump() + '\n';
  }
  std::string text = absl::StrFormat(
      "Sent        %d blocks of %d beams on %d connections, in %.1f s\n"
      "Answered    %d, of which %s\n",
      sent, command.beams, command.connections, seconds, answered,
      command.no_check ? "none were checked"
                       : absl::StrCat(wrong, " were wrong"));
  absl::StrAppend(&text, "Recovered   ", retries, " retries, ", fallbacks,
                  " fallbacks\n");
  for (const auto& [code, count] : failures) {
    absl::StrAppend(&text, "Failed      ", count, " with ",
                    absl::StatusCodeToString(code), "\n");
  }
  absl::StrAppendFormat(&text,
                        "Throughput  %.0f masks/s, %.1f MB/s\nLatency    ",
                        rate, bytes / 1e6);
  for (const auto& [name, share] : kPercentiles) {
    absl::StrAppendFormat(&text, " %s %.2f", name,
                          1e3 * latencies.Percentile(share));
  }
  return text + " ms, from the scheduled send time\n";
}

absl::Status LoadReport::Verdict() const {
  if (wrong > 0) {
    return absl::DataLossError(absl::StrCat(wrong, " masks were wrong"));
  }
  if (answered == sent) return absl::OkStatus();
  return absl::UnavailableError(absl::StrCat(
      sent - answered,
      " blocks got no mask; the first: ", first_failure.ToString()));
}

}  // namespace iqrm
