#include "server/flags.h"

#include "core/flag_helpers.h"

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
  AddNumber(app, "--workers", o.workers, 0, 4096,
            "Computing threads; 0 is one for each usable CPU");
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
  AddNumber(app, "--max-message-bytes", o.max_message_bytes, 1, 1 << 30,
            "Bytes in a message");
  AddNumber(app, "--max-queue", o.max_queue, 1, 1 << 20,
            "Unary calls waiting for a worker");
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

}  // namespace

Flags ParseFlags(int argc, char** argv) {
  Flags flags;
  CLI::App app("Tells search nodes which channels interference has spoiled.",
               "iqrmd");
  app.set_version_flag("--version", "iqrmd " IQRM_VERSION);
  app.get_formatter()->column_width(42);
  AddServing(app, flags);
  AddLimits(app, flags.server);
  AddMetrics(app, flags.server.metrics);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    flags.exit_status = app.exit(error) == 0 ? 0 : 2;
  }
  return flags;
}

}  // namespace iqrm
