#include "client/cli/flags.h"

#include <sys/resource.h>

#include <algorithm>
#include <cfloat>
#include <chrono>
#include <cmath>
#include <iterator>
#include <utility>

#include "absl/strings/str_join.h"
#include "client/formats/tables/channel_list_file.h"
#include "proto/flags/cpu_count.h"

namespace iqrm {
namespace {

// Each reserves a stack and a heap, which a batch system's `ulimit -v` counts.
size_t DefaultThreads() {
  constexpr rlim_t kRoomForEach = rlim_t{512} << 20;
  rlimit limit = {RLIM_INFINITY, RLIM_INFINITY};
  getrlimit(RLIMIT_AS, &limit);
  return std::clamp<size_t>(limit.rlim_cur / kRoomForEach, 1, UsableCpus());
}

// `parse` is core's.
template <typename T>
T ParseChoice(const std::string& flag,
              absl::StatusOr<T> (*parse)(std::string_view),
              const std::string& name) {
  const absl::StatusOr<T> choice = parse(name);
  if (choice.ok()) return *choice;
  throw CLI::ValidationError(flag, std::string(choice.status().message()));
}

template <typename T, typename Target>
void AddNamed(CLI::App& app, const std::string& flags, Target& value,
              absl::StatusOr<T> (*parse)(std::string_view),
              const std::string& help) {
  const auto store = [=, &value](const std::string& name) {
    value = ParseChoice(flags, parse, name);
  };
  app.add_option_function<std::string>(flags, store, help)->type_name("NAME");
}

}  // namespace

void AddBand(CLI::App& app, std::optional<Band>& band) {
  const auto store = [&band](const std::string& text) {
    const std::pair<std::string, std::string> parts =
        absl::StrSplit(text, absl::MaxSplits(',', 1));
    band = {ParseNumber("--band", parts.first, 0., 1e9),
            ParseNumber("--band", parts.second, -1e9, 1e9)};
  };
  app.add_option_function<std::string>(
         "--band", store, "Channel 0's centre and the signed width, in MHz")
      ->type_name("FIRST,WIDTH");
}

void AddMethod(CLI::App& app, std::optional<Method>& method) {
  AddNamed(app, "--method", method, ParseMethod,
           "iqrm, as published (default), or robust");
}

void AddFrameShape(CLI::App& app, DadaKeys& keys) {
  const auto add = [&](const char* flag, const char* key, int most,
                       const char* help) {
    const auto store = [&keys, key](int n) { keys[key] = std::to_string(n); };
    AddNumberTo(app, flag, 1, most, store, help);
  };
  app.add_option_function<std::string>(
         "--order",
         [&keys](const std::string& order) { keys["ORDER"] = order; },
         "DADA: the axes, slowest first; S is the beam, and a P places two "
         "products")
      ->type_name("TF|FT|STF|SFT")
      ->check(CLI::IsMember({"TF", "FT", "STF", "SFT", "TFP", "TPF", "FTP",
                             "FPT", "STFP", "STPF", "SFTP", "SFPT"})
                  .description(""));
  add("--beams", "NBEAM", kMaxBeams, "DADA: the number of beams");
  add("--frame-samples", "SAMPLES_PER_BATCH", INT32_MAX,
      "DADA: the time samples within which the order holds");
  add("--row-length", "PADDED_SIZE", INT32_MAX,
      "DADA: the values in a row, with its padding");
}

void AddConnection(CLI::App& app, Connection& c) {
  app.option_defaults()->group("Server");
  app.add_option("--server", c.server,
                 "HOST:PORT, dns:///NAME:PORT, or a list joined by commas")
      ->type_name("TARGET")
      ->default_str(c.server);
  AddChoice<Send>(app, "--send", c.client.send,
                  {{"statistic", Send::kStatistic}, {"raw", Send::kRaw}},
                  "What goes to it: statistic (default) or raw");
  AddChoice<Compute>(app, "--compute", c.compute,
                     {{"server", Compute::kServer}, {"here", Compute::kHere}},
                     "server: wait for its masks (default); here: mask at once "
                     "under its policy, and tell it afterwards");
  const auto store = [&c](double seconds) {
    c.client.deadline = std::chrono::milliseconds(std::lround(seconds * 1e3));
  };
  AddNumberTo(app, "--deadline", .001, 86400., store,
              "Seconds allowed for a block")
      ->default_str(absl::StrCat(c.client.deadline.count() / 1e3));
  app.add_flag_callback(
      "--no-fallback", [&c] { c.client.fallback = false; },
      "Fail when the server stops answering, instead of computing here");
  Credentials& credentials = c.client.credentials;
  app.add_flag("--tls", credentials.tls, "Use TLS; the next four imply it");
  const auto add = [&](const char* flag, std::string& value, const char* type,
                       const char* help) {
    app.add_option(flag, value, help)->type_name(type);
  };
  add("--tls-ca", credentials.ca_file, "FILE",
      "The server's authorities (the system's)");
  add("--tls-cert", credentials.certificate_file, "FILE",
      "A client certificate");
  add("--tls-key", credentials.key_file, "FILE", "Its key");
  add("--tls-server-name", credentials.server_name, "NAME",
      "The name in the server's certificate (the target's)");
  add("--token-file", credentials.token_file, "FILE", "A bearer token");
}

void AddMasking(CLI::App& app, MaskCommand& c) {
  app.option_defaults()->group("Masking");
  const auto add_statistic = [&c](const std::string& name) {
    c.mask.statistics.push_back(
        ParseChoice("--statistic", ParseStatistic, name));
  };
  AddList(app, "--statistic", add_statistic,
          "std (default), acf1, skew or kurtosis, or several joined by commas")
      ->type_name("NAME");
  AddNumber(app, "-m,--radius", c.mask.radius, 1, UINT32_MAX,
            "The furthest neighbour compared (a tenth of the channels)");
  AddNumber(app, "-t,--threshold", c.mask.threshold, 1e-9, 1e30,
            "In sigmas (3)");
  AddNumber(app, "-s,--block-samples", c.block_samples, 2, INT32_MAX,
            "Time samples that share a mask (4096)");
  c.threads = DefaultThreads();
  AddNumber(app, "--threads", c.threads, 1, 4096,
            "The most threads that share the work; changes no result");
  AddMethod(app, c.mask.method);
  app.add_flag_function(
         "--keep-pulses,!--no-keep-pulses",
         [&c](int64_t count) { c.mask.keep_pulses = count > 0; },
         "Keep the channels that a dispersed pulse has raised (on for robust)")
      ->multi_option_policy(CLI::MultiOptionPolicy::TakeLast);
  AddNumber(app, "--time-threshold", c.mask.time_threshold, 0, 1e30,
            "Robust: for bursts, in sigmas; 0 masks no samples (4.5)");
  app.add_option("--ignore", c.ignore,
                 "Known-bad channels, such as 0-31,500,1420-1430MHz")
      ->type_name("RANGES")
      ->allow_extra_args(false);
  app.add_option("--ignore-mhz", c.ignore_mhz, "The same, all in MHz")
      ->type_name("RANGES")
      ->allow_extra_args(false);
  CLI::Option* file =
      app.add_option("--ignore-file", c.ignore_files,
                     "The same from a list, a table, or another tool's file")
          ->type_name("FILE")
          ->allow_extra_args(false);
  const std::vector<std::string> formats(std::begin(kChannelListFormats),
                                         std::end(kChannelListFormats));
  app.add_option("--ignore-format", c.ignore_format,
                 "Its format: " + absl::StrJoin(formats, ", "))
      ->type_name("NAME")
      ->check(CLI::IsMember(formats).description(""))
      ->needs(file);
  app.add_option("--ignore-column", c.ignore_columns,
                 "Its column, by name or from 1, or the two ends of its ranges")
      ->type_name("A[,B]")
      ->delimiter(',')
      ->allow_extra_args(false)
      ->needs(file);
  app.add_option("--beam", c.beam,
                 "The beam's name in metrics (the file's name)")
      ->type_name("NAME");
}

void AddSampleOverrides(CLI::App& app, MaskCommand& c) {
  app.option_defaults()->group("Reading");
  const auto store_signs = [&c](const std::string& text) {
    for (const absl::string_view answer : absl::StrSplit(text, ',')) {
      if (answer != "yes" && answer != "no") {
        throw CLI::ValidationError(
            "--signed",
            absl::StrCat("expected yes or no, not \"", answer, "\""));
      }
      c.read.signs.push_back(answer == "yes");
    }
  };
  app.add_option_function<std::string>(
         "--signed", store_signs,
         "Overrides the sign of samples of up to 16 bits. For SIGPROC and "
         "PSRFITS, no,no,yes,yes gives each product's")
      ->type_name("yes|no");
  AddBand(app, c.band);
  AddFrameShape(app, c.read.dada_keys);
  const auto add_key = [&c](const std::string& text) {
    const std::pair<std::string, std::string> parts =
        absl::StrSplit(text, absl::MaxSplits('=', 1));
    if (parts.second.empty() ||
        std::ranges::count(kDadaKeys, parts.first) == 0) {
      throw CLI::ValidationError(
          "--header",
          absl::StrCat("expected KEY=VALUE, not \"", text, "\"; the keys are ",
                       absl::StrJoin(kDadaKeys, " ")));
    }
    c.read.dada_keys[parts.first] = parts.second;
  };
  AddList(app, "--header", add_key, "DADA: overrides any key, such as NDIM=1")
      ->type_name("KEY=VALUE");
}

void AddReplacing(CLI::App& app, MaskCommand& c) {
  BeamOptions& clean = c.clean.emplace(BeamOptions{.replacement = {}});
  AddNamed(app, "-r,--replace,--replacement", clean.replacement,
           ParseReplacement,
           "median (default), constant, noise, or level (default for robust)");
  AddNumber(app, "--value", clean.value, -FLT_MAX, FLT_MAX,
            "The constant (the first block's median level)");
  AddNumber(app, "--seed", clean.seed, 0, UINT64_MAX, "Of the noise");
  AddNamed(app, "--filter", clean.filter, ParseFilter,
           "Also remove what channels share: none (default), auto or zero-dm");
  app.callback([&clean] {
    if (clean.value && clean.replacement != Replacement::kConstant) {
      throw CLI::ValidationError("--value", "needs --replace constant");
    }
  });
}

}  // namespace iqrm
