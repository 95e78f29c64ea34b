// iqrm-dada: cleans a live PSRDADA ring into another.

#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <chrono>
#include <climits>
#include <csignal>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <memory>
#include <string>

#include "client/cli/flags.h"
#include "client/dada/ring_filter.h"
#include "client/formats/output.h"
#include "core/base/status_macros.h"
#include "proto/ports/metrics_port.h"

namespace iqrm {
namespace {

// After a stop, the time for whatever cannot be interrupted, such as a pipe
// that nobody reads. A successor recovers as it does from a kill.
constexpr unsigned kSecondsToStop = 10;

std::atomic<bool> stop = false;

void Stop(int /*signal*/) {
  if (!stop.exchange(true)) alarm(kSecondsToStop);
}

struct Options {
  FilterOptions filter;
  std::string masks, metrics_listen;
};

void AddFlags(CLI::App& app, Options& options) {
  FilterOptions& filter = options.filter;
  MaskCommand& command = filter.command;
  // With --compute server, a silent one holds up the telescope for this long.
  command.connection.client.deadline = std::chrono::seconds(1);
  command.connection.may_start_down = true;

  app.set_version_flag("--version", "iqrm-dada " IQRM_VERSION);
  app.get_formatter()->column_width(36);
  app.add_option("INPUT,-i,--input", filter.input,
                 "The ring to read, by its hexadecimal key")
      ->type_name("KEY")
      ->required();
  app.add_option("-o,--output", filter.output,
                 "The ring to write. Without one, it only masks")
      ->type_name("KEY");
  app.add_option("--masks", options.masks,
                 "Append the masks as JSON lines; - is standard output")
      ->type_name("PATH");
  app.add_option("--metrics-listen", options.metrics_listen,
                 "Serve the filter's own metrics")
      ->type_name("HOST:PORT");
  AddReplacing(app, command);
  AddMasking(app, command);
  AddConnection(app, command.connection);
  AddSampleOverrides(app, command);
  app.get_option("--compute")
      ->description(
          "here: mask at once under its policy, and tell it afterwards "
          "(default); server: wait for its masks");
  app.get_option("--beam")->description(
      "The beam's name in metrics (HOST-KEY)");
}

// Finds now what would otherwise make every observation pass unchanged.
absl::Status Complete(FilterOptions& filter) {
  MaskCommand& command = filter.command;
  char host[HOST_NAME_MAX + 1] = "";
  gethostname(host, sizeof(host) - 1);
  command.default_beam = absl::StrCat(host, "-", filter.input.substr(0, 16));
  // --send raw and --no-fallback mean something only to a filter that waits.
  Connection& connection = command.connection;
  if (!connection.compute && connection.client.send != Send::kRaw &&
      connection.client.fallback) {
    connection.compute = Compute::kHere;
  }
  IQRM_ASSIGN_OR_RETURN(filter.ignored, IgnoredRanges(command));
  return ValidateRequest({.beam = command.beam.value_or(command.default_beam),
                          .options = command.mask,
                          .block = Block{1}});
}

absl::StatusOr<std::unique_ptr<MetricsPort>> Serve(
    const std::string& address, const FilterMetrics& metrics) {
  if (address.empty()) return nullptr;
  const bool is_port_alone = address.find(':') == std::string::npos;
  IQRM_ASSIGN_OR_RETURN(
      auto port,
      MetricsPort::Start(is_port_alone ? ":" + address : address, metrics));
  Tell(absl::StrCat("metrics are on port ", port->address().port()));
  return port;
}

absl::Status OpenToAppend(const std::string& path, std::ofstream& file) {
  IQRM_RETURN_IF_ERROR(CheckMayReplace(path, Replaces::kReport));
  file.open(path, std::ios::app);
  if (!file) return FileError(path, "cannot be opened: ", std::strerror(errno));
  std::error_code error;
  if (!std::filesystem::is_regular_file(path, error)) return absl::OkStatus();
  // A line that a kill has cut off must not spoil the next.
  char last = '\n';
  std::ifstream(path).seekg(-1, std::ios::end).get(last);
  if (last != '\n') file << std::endl;
  return absl::OkStatus();
}

absl::Status Run(Options& options) {
  FilterOptions& filter = options.filter;
  const bool has_output = !filter.output.empty();
  IQRM_RETURN_IF_ERROR(Complete(filter));
  IQRM_ASSIGN_OR_RETURN(Masker masker,
                        Masker::Create(filter.command.connection));
  if (!has_output && !masker.has_server() && options.masks.empty()) {
    return WrongCall(
        "the masks would go nowhere; pass -o, --server or --masks");
  }
  std::ofstream file;
  std::ostream* masks = options.masks == "-" ? &std::cout : nullptr;
  if (!masks && !options.masks.empty()) {
    IQRM_RETURN_IF_ERROR(OpenToAppend(options.masks, file));
    masks = &file;
  }
  IQRM_ASSIGN_OR_RETURN(const auto rings,
                        Rings::Open(filter.input, filter.output, stop));
  FilterMetrics metrics(*rings, masker, has_output);
  IQRM_ASSIGN_OR_RETURN(const auto port,
                        Serve(options.metrics_listen, metrics));

  Tell("waiting for an observation on ring " + filter.input);
  RingFilter ring_filter(filter, *rings, masker, metrics, masks);
  absl::Status status;
  while (status.ok() && !stop) status = ring_filter.RunObservation();
  return absl::IsCancelled(status) ? absl::OkStatus() : status;
}

}  // namespace
}  // namespace iqrm

int main(int argc, char** argv) {
  CLI::App app("Cleans a PSRDADA ring into another, or only masks it.",
               "iqrm-dada");
  iqrm::Options options;
  iqrm::AddFlags(app, options);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
    // Under nohup, a signal that was ignored stays so.
    if (std::signal(signal, iqrm::Stop) == SIG_IGN) {
      std::signal(signal, SIG_IGN);
    }
  }
  std::signal(SIGALRM, [](int) { _exit(1); });
  // No reader of the masks or the log, and no file's size, may end the filter.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  iqrm::DropLinesThatWouldWait();
  return iqrm::ExitStatus(iqrm::Run(options));
}
