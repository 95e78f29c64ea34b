#include "server/metrics/process_metrics.h"

#include <unistd.h>

#include <chrono>
#include <ctime>
#include <filesystem>
#include <fstream>

#include "server/base/options.h"

namespace iqrm {
namespace {

const Seconds kStartTime = std::chrono::system_clock::now().time_since_epoch();

}  // namespace

Families CollectProcessMetrics() {
  Families families;
  const auto add = [&](prometheus::MetricFamily family, double value) {
    AddSample(family, {}, value);
    families.push_back(std::move(family));
  };
  add(Gauges("process_start_time_seconds",
             "Start of the process, in Unix time."),
      kStartTime.count());

  timespec cpu{};
  clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &cpu);
  add(Counters("process_cpu_seconds_total", "User and system CPU time."),
      cpu.tv_sec + cpu.tv_nsec / 1e9);

  double mapped = 0, resident = 0;
  if (std::ifstream("/proc/self/statm") >> mapped >> resident) {
    const double page = sysconf(_SC_PAGESIZE);
    add(Gauges("process_virtual_memory_bytes", "Virtual memory."),
        mapped * page);
    add(Gauges("process_resident_memory_bytes", "Resident memory."),
        resident * page);
  }

  std::error_code error;
  const std::filesystem::directory_iterator files("/proc/self/fd", error);
  if (!error) {
    add(Gauges("process_open_fds", "Open file descriptors."),
        std::distance(files, {}));
  }
  add(Gauges("process_max_fds", "The limit on those."), sysconf(_SC_OPEN_MAX));
  return families;
}

}  // namespace iqrm
