#include <csignal>
#include <cstring>
#include <iostream>

#include "absl/synchronization/mutex.h"
#include "server/flags.h"
#include "server/logging.h"
#include "server/server.h"
#include "spdlog/spdlog.h"

int main(int argc, char** argv) {
  const iqrm::Flags flags = iqrm::ParseFlags(argc, argv);
  if (flags.exit_status) return *flags.exit_status;
  // Debian's Abseil checks the order of every lock in gRPC, at 3% of the CPU.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  iqrm::StartLogging(flags.log_level);

  // Blocked before any thread starts, so that only sigwait sees them.
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGTERM);
  sigaddset(&signals, SIGINT);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  std::signal(SIGPIPE, SIG_IGN);

  auto server = iqrm::Server::Start(flags.server);
  if (!server.ok()) {
    std::cerr << "iqrmd: " << server.status().message() << "\n";
    return absl::IsInvalidArgument(server.status()) ? 2 : 1;
  }
  int signal = 0;
  sigwait(&signals, &signal);
  spdlog::info("stopping on SIG{}", sigabbrev_np(signal));
  server->reset();
  spdlog::info("stopped");
  return 0;
}
