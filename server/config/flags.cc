#include "server/config/flags.h"

#include <iterator>
#include <memory>
#include <sstream>

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "proto/connection/watched_files.h"
#include "proto/flags/flag_helpers.h"

namespace iqrm {
namespace {

CLI::Option* AddText(CLI::App& app, const std::string& flag, std::string& value,
                     const std::string& type, const std::string& help) {
  return app.add_option(flag, value, help)->type_name(type)->default_str(value);
}

void AddSeconds(CLI::App& app, const std::string& flag, Seconds& value,
                double least, const std::string& help) {
  const auto store = [&value](double seconds) { value = Seconds(seconds); };
  AddNumberTo(app, flag, least, 2e6, store, help)
      ->type_name("SECONDS")
      ->default_str(absl::StrCat(value.count()));
}

void AddServing(CLI::App& app, Flags& flags) {
  ServerOptions& o = flags.server;
  app.option_defaults()->group("Serving");
  AddText(app, "--listen", o.listen, "HOST:PORT", "Where to serve gRPC");
  AddText(app, "--metrics-listen", o.metrics_listen, "HOST:PORT",
          "Where to serve /metrics");
  AddText(app, "--health-listen", o.health_listen, "HOST:PORT",
          "A plaintext port with only the health service, for probes");
  AddText(app, "--policy", o.policy_file, "FILE",
          "Default options and known-bad ranges");
  AddNumber(app, "--workers", o.workers, 0, 4096,
            "Computing threads; 0 is one for each usable CPU");
  AddSeconds(
      app, "--max-connection-age", o.max_connection_age, .1,
      "When clients are asked to reconnect, and so to find new replicas");
  AddSeconds(app, "--drain-delay", o.drain_delay, 0,
             "How long a stop serves on with readiness off");
  AddSeconds(app, "--drain-timeout", o.drain_timeout, 0,
             "How long a stop waits for accepted work");
  AddText(app, "--log-level", flags.log_level, "LEVEL",
          "debug, info, warn, error or off")
      ->check(CLI::IsMember({"debug", "info", "warn", "error", "off"})
                  .description(""));
}

void AddLimits(CLI::App& app, ServerOptions& o) {
  app.option_defaults()->group("Limits");
  AddNumber(app, "--max-channels", o.limits.max_channels, 1, 1 << 26,
            "Channels in a request");
  AddNumber(app, "--max-spectra", o.limits.max_spectra, 1, 1024,
            "Spectra or statistics in a request");
  AddNumber(app, "--max-samples", o.limits.max_samples, 1, 1 << 28,
            "Samples in a block that is searched for bursts or pulses");
  AddNumber(app, "--max-block-bytes", o.max_block_bytes, 1, size_t{1} << 36,
            "Bytes in such a block, sent raw in pieces");
  AddNumber(app, "--max-message-bytes", o.max_message_bytes, 1, 1 << 30,
            "Bytes in a message");
  AddNumber(app, "--max-queue", o.max_queue, 1, 1 << 20,
            "Unary calls waiting for a worker");
  AddNumber(app, "--max-memory-bytes", o.max_memory_bytes, 16 << 20,
            size_t{1} << 40, "Bytes held for calls in progress");
  AddSeconds(app, "--stall-timeout", o.stall_timeout, .1,
             "When a client that does not read or finish is cut off");
}

void AddSecurity(CLI::App& app, SecurityOptions& o) {
  app.option_defaults()->group("Security");
  AddText(app, "--tls-cert", o.certificate_file, "FILE",
          "The certificate chain; turns TLS on");
  AddText(app, "--tls-key", o.key_file, "FILE", "Its key");
  AddText(app, "--tls-client-ca", o.client_ca_file, "FILE",
          "Require client certificates from these authorities");
  AddText(app, "--token-file", o.token_file, "FILE",
          "Require one of these bearer tokens");
}

void AddMetrics(CLI::App& app, MetricsOptions& o) {
  app.option_defaults()->group("Metrics");
  AddNumber(app, "--max-beams", o.max_beams, 0, 1 << 20,
            "Beams with metrics of their own");
  AddNumber(app, "--max-bands", o.max_bands, 0, 1024,
            "Bands with metrics of their own");
  AddNumber(app, "--subbands", o.subbands, 1, 65536, "Sub-bands in each band");
  AddSeconds(app, "--metrics-expiry", o.expiry, .1,
             "When a silent beam or band leaves the metrics");
}

// Adds a flag for each IQRMD_ variable. CLI11's own reading of the environment
// would rank it below the file, and pass over a bad value in silence.
void AddEnvironment(const CLI::App& app, std::vector<std::string>& arguments) {
  for (const CLI::Option* option : app.get_options()) {
    if (option->get_expected_min() == 0) continue;
    const std::string& name = option->get_lnames().front();
    const std::string variable =
        "IQRMD_" +
        absl::StrReplaceAll(absl::AsciiStrToUpper(name), {{"-", "_"}});
    const char* value = std::getenv(variable.c_str());
    if (value && *value) arguments.push_back("--" + name + "=" + value);
  }
}

// CLI11 alone takes a file with CR line ends for one long comment.
class ConfigFile : public CLI::ConfigTOML {
 public:
  std::vector<CLI::ConfigItem> from_config(std::istream& file) const override {
    const std::string text =
        PlainText(std::string(std::istreambuf_iterator<char>(file), {}));
    if (text.find('\0') != std::string::npos) {
      throw CLI::ConfigError("--config: is not UTF-8; save it as that");
    }
    std::istringstream lines(text);
    return CLI::ConfigTOML::from_config(lines);
  }
};

}  // namespace

Flags ParseFlags(int argc, char** argv) {
  Flags flags;
  CLI::App app("Tells search nodes which channels interference has spoiled.",
               "iqrmd");
  app.set_version_flag("--version", "iqrmd " IQRM_VERSION);
  app.get_formatter()->column_width(42);
  app.footer(
      "Each option can also be a variable, such as IQRMD_METRICS_LISTEN, or a "
      "line of\nthe --config file, such as workers = 4. Flags come first, then "
      "variables.");
  app.option_defaults()->take_last();
  app.set_config("--config", "", "A file of options")->type_name("FILE");
  app.config_formatter(std::make_shared<ConfigFile>());
  app.allow_config_extras(CLI::config_extras_mode::error);
  app.add_flag("--check", flags.check,
               "Check the options, policy, certificates and tokens, and exit")
      ->configurable(false);
  AddServing(app, flags);
  AddSecurity(app, flags.server.security);
  AddLimits(app, flags.server);
  AddMetrics(app, flags.server.metrics);
  // CLI11 takes its arguments last first, and the last of a flag counts.
  std::vector<std::string> arguments(argv + std::min(argc, 1), argv + argc);
  std::reverse(arguments.begin(), arguments.end());
  AddEnvironment(app, arguments);
  try {
    app.parse(arguments);
  } catch (const CLI::ParseError& error) {
    flags.exit_status = app.exit(error) == 0 ? 0 : 2;
  }
  return flags;
}

}  // namespace iqrm
