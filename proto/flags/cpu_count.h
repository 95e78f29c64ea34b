// How many CPUs the process may really use. The host's count, which gRPC and
// the standard library report, ignores a container's quota.

#ifndef IQRM_PROTO_FLAGS_CPU_COUNT_H_
#define IQRM_PROTO_FLAGS_CPU_COUNT_H_

#include <sched.h>

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <string>
#include <thread>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_split.h"

namespace iqrm {

inline size_t AffinityCpus() {
  cpu_set_t set;
  if (sched_getaffinity(0, sizeof(set), &set) == 0) return CPU_COUNT(&set);
  return std::max(1u, std::thread::hardware_concurrency());
}

// No quota is "max" in cgroup v2, and -1 in v1.
inline double CpuQuota(const std::filesystem::path& group) {
  double quota = 0, period = 0;
  if (!(std::ifstream(group / "cpu.max") >> quota >> period)) {
    std::ifstream(group / "cpu.cfs_quota_us") >> quota;
    std::ifstream(group / "cpu.cfs_period_us") >> period;
  }
  return quota > 0 && period > 0 ? quota / period : INFINITY;
}

// The smaller of the affinity mask and the tightest cgroup quota, rounded up.
// /proc and /sys are looked for under `root`.
inline size_t UsableCpus(const std::filesystem::path& root = "/") {
  double cpus = AffinityCpus();
  std::ifstream groups(root / "proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    // Each line is ID:CONTROLLERS:PATH, with no controllers in cgroup v2.
    const std::vector<std::string> fields =
        absl::StrSplit(line, absl::MaxSplits(':', 2));
    if (fields.size() != 3) continue;
    const bool v2 = fields[1].empty();
    if (!v2 && !absl::StrContains("," + fields[1] + ",", ",cpu,")) continue;
    // A quota on any ancestor binds too.
    std::filesystem::path group =
        root / (v2 ? "sys/fs/cgroup" : "sys/fs/cgroup/cpu");
    cpus = std::min(cpus, CpuQuota(group));
    for (const std::filesystem::path& name :
         std::filesystem::path(fields[2]).relative_path()) {
      group /= name;
      cpus = std::min(cpus, CpuQuota(group));
    }
  }
  return std::ceil(cpus);
}

}  // namespace iqrm

#endif  // IQRM_PROTO_FLAGS_CPU_COUNT_H_
