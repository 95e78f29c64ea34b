#include <csignal>
#include <cstring>
#include <iostream>

#include "absl/synchronization/mutex.h"
#include "core/base/status_macros.h"
#include "proto/ports/port.h"
#include "server/base/logging.h"
#include "server/config/flags.h"
#include "server/server.h"
#include "spdlog/spdlog.h"

namespace {

absl::Status Serve(const iqrm::ServerOptions& options) {
  // Blocked before any thread starts, so that only sigwait sees them.
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGTERM);
  sigaddset(&signals, SIGINT);
  sigaddset(&signals, SIGHUP);
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  std::signal(SIGPIPE, SIG_IGN);
  iqrm::RaiseDescriptorLimit();

  IQRM_ASSIGN_OR_RETURN(auto server, iqrm::Server::Start(options));
  int signal = 0;
  while (sigwait(&signals, &signal) == 0 && signal == SIGHUP) server->Reload();
  spdlog::info("stopping on SIG{}", sigabbrev_np(signal));
  server.reset();
  spdlog::info("stopped");
  return absl::OkStatus();
}

}  // namespace

int main(int argc, char** argv) {
  const iqrm::Flags flags = iqrm::ParseFlags(argc, argv);
  if (flags.exit_status) return *flags.exit_status;
  // Debian's Abseil checks the order of every lock in gRPC, at 3% of the CPU.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  iqrm::StartLogging(flags.log_level);
  const absl::Status status =
      flags.check ? iqrm::Server::Check(flags.server) : Serve(flags.server);
  iqrm::FlushLog();
  if (!status.ok()) {
    std::cerr << "iqrmd: " << status.message() << "\n";
    return absl::IsInvalidArgument(status) ? 2 : 1;
  }
  if (flags.check) std::cout << "The options and their files are valid.\n";
  return 0;
}
