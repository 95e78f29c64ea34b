#include "proto/flags/cpu_count.h"

#include <unistd.h>

#include <fstream>
#include <map>
#include <string>

#include "gtest/gtest.h"

namespace iqrm {
namespace {

size_t CpusWith(const std::map<std::string, std::string>& files) {
  const std::filesystem::path root =
      testing::TempDir() + "iqrm_cgroup_" + std::to_string(getpid());
  for (const auto& [name, text] : files) {
    std::filesystem::create_directories((root / name).parent_path());
    std::ofstream(root / name) << text;
  }
  const size_t cpus = UsableCpus(root);
  std::filesystem::remove_all(root);
  return cpus;
}

TEST(CpuCountTest, FollowsTheTightestQuota) {
  const size_t all = CpusWith({});
  if (all < 2) GTEST_SKIP() << "a quota cannot show with one CPU";
  EXPECT_EQ(CpusWith({{"proc/self/cgroup", "0::/pod/app\n"},
                      {"sys/fs/cgroup/pod/cpu.max", "50000 100000\n"},
                      {"sys/fs/cgroup/pod/app/cpu.max", "max 100000\n"}}),
            1);
  EXPECT_EQ(CpusWith({{"proc/self/cgroup", "0::/\n"},
                      {"sys/fs/cgroup/cpu.max", "150000 100000\n"}}),
            2);
  EXPECT_EQ(CpusWith({{"proc/self/cgroup", "0::/\n"},
                      {"sys/fs/cgroup/cpu.max", "max 100000\n"}}),
            all);
  EXPECT_EQ(CpusWith({{"proc/self/cgroup", "3:cpuset:/\n2:cpu,cpuacct:/job\n"},
                      {"sys/fs/cgroup/cpu/job/cpu.cfs_quota_us", "100000\n"},
                      {"sys/fs/cgroup/cpu/job/cpu.cfs_period_us", "100000\n"}}),
            1);
}

}  // namespace
}  // namespace iqrm
