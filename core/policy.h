// The operator's defaults, which fill in what a request leaves open.

#ifndef IQRM_CORE_POLICY_H_
#define IQRM_CORE_POLICY_H_

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "iqrm/mask.h"

namespace iqrm {

struct FrequencyRange {
  double low_mhz, high_mhz;
};

struct PolicyRule {
  std::string beams = "*";  // A shell pattern.
  std::optional<uint32_t> radius;
  std::optional<double> threshold;
  std::vector<FrequencyRange> ignored;
};

// Every rule that matches a beam applies. A later radius or threshold replaces
// an earlier one, and ignored ranges add up.
using Policy = std::vector<PolicyRule>;

// What the request sets itself stands. Ranges need its band. The request must
// be valid, and stays so with a valid policy.
void ApplyPolicy(const Policy& policy, MaskRequest& request);

// The name that stands for a beam in metrics and policies.
const std::string& BeamOrDefault(const std::string& beam);

}  // namespace iqrm

#endif  // IQRM_CORE_POLICY_H_
