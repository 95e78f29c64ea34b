#include "server/flags.h"

#include <CLI/CLI.hpp>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"

namespace iqrm {
namespace {

// Adds options to one group of the help page.
class Group {
 public:
  Group(CLI::App& app, std::string name) : app_(app), name_(std::move(name)) {}

  CLI::Option* Text(const std::string& flag, std::string& value,
                    const std::string& type, const std::string& help) {
    return Finish(app_.add_option(flag, value, help), type, value);
  }

  void Count(const std::string& flag, size_t& value, size_t least, size_t most,
             const std::string& help) {
    Finish(app_.add_option(flag, value, help), "N", absl::StrCat(value))
        ->check(Within<uint64_t>(least, most));
  }

  void Duration(const std::string& flag, Seconds& value,
                const std::string& help) {
    const auto store = [&value](double seconds) { value = Seconds(seconds); };
    Finish(app_.add_option_function<double>(flag, store, help), "SECONDS",
           absl::StrCat(value.count()))
        ->check(Within<double>(0, 2e6));
  }

 private:
  template <typename T>
  static std::function<std::string(const std::string&)> Within(T least,
                                                               T most) {
    return [=](const std::string& text) {
      double value = 0;
      return absl::SimpleAtod(text, &value) && value >= least && value <= most
                 ? ""
                 : absl::StrCat("expected a number from ", least, " to ", most,
                                ", not \"", text, "\"");
    };
  }

  CLI::Option* Finish(CLI::Option* option, const std::string& type,
                      const std::string& default_text) {
    return option->group(name_)->type_name(type)->default_str(default_text);
  }

  CLI::App& app_;
  const std::string name_;
};

void AddServing(Group group, Flags& flags) {
  ServerOptions& o = flags.server;
  group.Text("--listen", o.listen, "HOST:PORT", "Where to serve gRPC");
  group.Text("--metrics-listen", o.metrics_listen, "HOST:PORT",
             "Where to serve /metrics");
  group.Count("--workers", o.workers, 0, 4096,
              "Computing threads; 0 is one for each usable CPU");
  group.Duration("--drain-timeout", o.drain_timeout,
                 "How long a stop waits for accepted work");
  group
      .Text("--log-level", flags.log_level, "LEVEL", "The least that is logged")
      ->check(CLI::IsMember({"debug", "info", "warn", "error", "off"}));
}

void AddLimits(Group group, ServerOptions& o) {
  group.Count("--max-channels", o.limits.max_channels, 1, 1 << 26,
              "Channels in a request");
  group.Count("--max-spectra", o.limits.max_spectra, 1, 1024,
              "Spectra or statistics in a request");
  group.Count("--max-message-bytes", o.max_message_bytes, 1, 1 << 30,
              "Bytes in a message");
  group.Count("--max-queue", o.max_queue, 1, 1 << 20,
              "Unary calls waiting for a worker");
}

void AddMetrics(Group group, MetricsOptions& o) {
  group.Count("--max-beams", o.max_beams, 0, 1 << 20,
              "Beams with metrics of their own");
  group.Count("--max-bands", o.max_bands, 0, 1024,
              "Bands with metrics of their own");
  group.Count("--subbands", o.subbands, 1, 65536, "Sub-bands in each band");
  group.Duration("--metrics-expiry", o.expiry,
                 "When a silent beam or band leaves the metrics");
}

}  // namespace

Flags ParseFlags(int argc, char** argv) {
  Flags flags;
  CLI::App app("Tells search nodes which channels interference has spoiled.",
               "iqrmd");
  app.set_version_flag("--version", "iqrmd " IQRM_VERSION);
  app.get_formatter()->column_width(42);
  AddServing({app, "Serving"}, flags);
  AddLimits({app, "Limits"}, flags.server);
  AddMetrics({app, "Metrics"}, flags.server.metrics);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    flags.exit_status = app.exit(error) == 0 ? 0 : 2;
  }
  return flags;
}

}  // namespace iqrm
