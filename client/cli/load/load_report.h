// The tally of an `iqrm load` run.

#ifndef IQRM_CLIENT_CLI_LOAD_LOAD_REPORT_H_
#define IQRM_CLIENT_CLI_LOAD_LOAD_REPORT_H_

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "client/cli/options.h"

namespace iqrm {

// Keeps any number of times in fixed memory, each to within 1%.
class Latencies {
 public:
  void Add(double seconds);
  // The time that `share` of them do not exceed.
  double Percentile(double share) const;

 private:
  std::map<int, uint64_t> bins_;
  uint64_t count_ = 0;
  double longest_ = 0;
};

struct LoadReport {
  uint64_t sent = 0, answered = 0, wrong = 0;
  uint64_t fallbacks = 0;  // Among the answered.
  uint64_t retries = 0;
  std::map<absl::StatusCode, uint64_t> failures;
  absl::Status first_failure;
  Latencies latencies;  // Of the answers, from their scheduled send time.
  double seconds = 0;

  // The first hundred different sets of options that masks were made with.
  std::vector<MaskOptions> options;

  void Add(const absl::StatusOr<MaskResult>& result, double latency);
  std::string Format(const LoadCommand& command) const;
  // Fails unless every block got the right mask.
  absl::Status Verdict() const;
};

}  // namespace iqrm

#endif  // IQRM_CLIENT_CLI_LOAD_LOAD_REPORT_H_
