#include <algorithm>
#include <filesystem>
#include <memory>

#include "absl/strings/str_join.h"
#include "client/cli/commands.h"
#include "client/cli/flags.h"
#include "client/formats/exports/mask_writer.h"
#include "proto/flags/flag_helpers.h"

namespace iqrm {
namespace {

void AddReading(CLI::App& app, MaskCommand& c) {
  AddSampleOverrides(app, c);
  const auto add_product = [&c](const std::string& text) {
    c.read.products.push_back(
        ParseNumber<uint32_t>("--products", text, 0, kMaxProducts));
  };
  AddList(app, "--products", add_product,
          "The polarisation products to sum, such as 0,1")
      ->type_name("LIST");
  AddNumber(app, "-f,--channels", c.expected_channels, 1, UINT32_MAX,
            "Stop unless the input has this many channels");
  app.add_option("--samples", c.read.sample_axes,
                 ".npy: holds samples, by time and channel or the reverse")
      ->type_name("TF|FT")
      ->check(CLI::IsMember({"TF", "FT"}).description(""));
  if (c.clean) return;
  CLI::Option* column =
      app.add_option("--column", c.read.column,
                     "Tables: the statistic's column, by name or from 1");
  app.add_flag("--rows", c.read.vector_per_row, "Tables: each row is a vector")
      ->excludes(column);
  app.add_option("--decimal", c.read.decimal_mark, "Text: the decimal mark")
      ->type_name("point|comma")
      ->check(CLI::IsMember({"point", "comma"}).description(""));
}

void AddMaskOutput(CLI::App& app, MaskCommand& c) {
  std::vector<std::string> formats = ExportFormatNames();
  formats.insert(formats.begin(), "summary");
  app.add_option("-o,--output", c.output,
                 "Where the masks go (standard output)")
      ->type_name("PATH");
  CLI::Option* format =
      app.add_option("--format", c.format, absl::StrJoin(formats, ", "))
          ->type_name("NAME")
          ->check(CLI::IsMember(formats).description(""));
  app.add_flag(
         "--compare", c.compare,
         "Compare the statistics on this file, and recommend which to use")
      ->excludes(format);
  AddNumber(app, "--max-dm", c.max_dm, 0, 1e6,
            "rfifind: the highest DM to be searched, which sets the block");
  app.callback([format, &c] {
    for (const std::string name : {"csv", "jsonl", "npy"}) {
      if (!*format && !c.compare && c.output.ends_with("." + name)) {
        c.format = name;
      }
    }
  });
}

void AddCleanOutput(CLI::App& app, MaskCommand& c) {
  app.add_option("-o,--output", c.output,
                 "The cleaned file, or a folder; - is standard output")
      ->type_name("PATH")
      ->required();
  AddReplacing(app, c);
}

// Adds `mask` or `clean`, by what `add_output` adds.
void AddMaskCommand(CLI::App& app, MaskCommand& c,
                    void (*add_output)(CLI::App&, MaskCommand&)) {
  app.add_option("FILE,-i,--input", c.inputs,
                 "The input, or an observation's files; - is standard input")
      ->type_name("PATH")
      ->required();
  add_output(app, c);
  AddNumber(app, "--share", c.share, 0, 1,
            "List the channels masked in more than this share of blocks");
  app.add_option("--plot", c.plot, "Also draw the data and its masks")
      ->type_name("FILE.png")
      ->check([](const std::string& path) {
        const std::string suffix = std::filesystem::path(path).extension();
        return suffix == ".pdf" || suffix == ".svg" || suffix == ".jpg"
                   ? "only PNG is drawn"
                   : "";
      });
  AddMasking(app, c);
  AddConnection(app, c.connection);
  AddReading(app, c);
}

void AddSimulateCommand(CLI::App& app, SimulateCommand& c) {
  Scene& scene = c.scene;
  app.add_option("FILE,-o,--output", c.output,
                 "The filterbank (standard output)")
      ->type_name("PATH");
  app.add_option("--truth", c.truth,
                 "What was injected, as JSON (FILE.truth.json)")
      ->type_name("PATH");
  AddNumber(app, "--seed", scene.seed, 0, UINT64_MAX,
            "The same seed gives the same file");
  AddNumber(app, "--channels", scene.channels, 1, kMaxFileChannels,
            "Frequency channels");
  AddNumber(app, "--samples", scene.samples, 1, uint64_t{1} << 40,
            "Time samples");
  app.add_option("--bits", c.bits, "1, 2, 4, 8 (default), 16 or 32")
      ->type_name("N")
      ->check(CLI::IsMember({1, 2, 4, 8, 16, 32}).description(""));
  AddBand(app, c.band);
  AddNumber(app, "--sample-time", scene.sample_seconds, 1e-9, 1e3,
            "In seconds");
  app.add_flag("--no-interference", c.no_interference,
               "Only the sky, with the same noise");
  AddNumber(app, "--pulses", c.pulses, 0, 10'000, "Dispersed pulses");
  AddNumber(app, "--dm", c.dm, 0, 1e5, "Their dispersion measure");
  AddNumber(app, "--snr", c.snr, 0, 1e6, "Their signal-to-noise ratio");
  app.add_option("--format", c.format,
                 "sigproc, or dada (default for FILE.dada)")
      ->type_name("NAME")
      ->check(CLI::IsMember({"sigproc", "dada"}).description(""));
  AddFrameShape(app, c.dada_keys);
}

void AddLoadCommand(CLI::App& app, LoadCommand& c) {
  AddNumber(app, "--beams", c.beams, 1, 1'000'000, "Beams to play");
  AddNumber(app, "--connections", c.connections, 1, 1000,
            "Clients that share them");
  AddNumber(app, "--duration", c.duration, .001, 1e7, "Seconds to send for");
  AddNumber(app, "--period", c.period, 0, 1e5,
            "Seconds between a beam's blocks; 0 sends each when the last is "
            "answered");
  AddNumber(app, "--jitter", c.jitter, 0, 1e5,
            "Add up to this many seconds to each period");
  app.add_flag("--burst", c.burst,
               "All beams send at the same instant, each node's in one call");
  AddNumber(app, "--channels", c.channels, 1, Limits().max_channels,
            "Frequency channels");
  AddNumber(app, "--block-samples", c.block_samples, 2, 1 << 20,
            "Time samples in a raw or robust block");
  AddNumber(app, "--seed", c.seed, 0, UINT64_MAX,
            "Of the scene, as in iqrm simulate");
  AddMethod(app, c.method);
  app.add_flag("--no-check", c.no_check,
               "Do not compare the masks with local ones");
  app.add_option("--format", c.format, "summary or json")
      ->type_name("NAME")
      ->check(CLI::IsMember({"summary", "json"}).description(""));
  AddConnection(app, c.connection);
}

// Makes `invocation` run the command that is returned, if it is the one called.
template <typename Command>
std::pair<CLI::App&, Command&> AddCommand(CLI::App& parent, const char* name,
                                          const char* help,
                                          Invocation& invocation) {
  const auto command = std::make_shared<Command>();
  CLI::App& app = *parent.add_subcommand(name, help)->allow_extras(false);
  app.preparse_callback([command, &invocation](size_t) {
    invocation = [command] { return Run(*command); };
  });
  return {app, *command};
}

}  // namespace

Invocation ParseCommandLine(int argc, char** argv) {
  CLI::App app("Finds the frequency channels that interference has spoiled.",
               "iqrm");
  app.set_version_flag("--version", "iqrm " IQRM_VERSION);
  app.require_subcommand(0, 1)->allow_extras();
  app.get_formatter()->column_width(36);

  Invocation invocation;
  const auto [mask_app, mask] = AddCommand<MaskCommand>(
      app, "mask", "Masks an observation, or statistic values", invocation);
  AddMaskCommand(mask_app, mask, AddMaskOutput);
  const auto [clean_app, clean] = AddCommand<MaskCommand>(
      app, "clean", "Copies an observation, with its masked channels replaced",
      invocation);
  AddMaskCommand(clean_app, clean, AddCleanOutput);
  const auto [simulate_app, simulate] = AddCommand<SimulateCommand>(
      app, "simulate", "Writes a file with known interference and pulses",
      invocation);
  AddSimulateCommand(simulate_app, simulate);
  const auto [load_app, load] = AddCommand<LoadCommand>(
      app, "load", "Plays simulated beams to a server, and times its answers",
      invocation);
  AddLoadCommand(load_app, load);

  // CLI11 takes its arguments last first.
  std::vector<std::string> arguments(argv + std::min(argc, 1), argv + argc);
  std::reverse(arguments.begin(), arguments.end());
  // It would take a file named [a,b] for a list.
  for (std::string& word : arguments) {
    const size_t at = word.find('[');
    const bool is_value =
        at == 0 || (word[0] == '-' && (at == 2 || at == word.find('=') + 1));
    std::error_code error;
    if (is_value && word.ends_with(']') &&
        std::filesystem::exists(word.substr(at), error)) {
      word.insert(at, "./");
    }
  }
  // Callers of iqrm_apollo_cli name no command.
  if (argc > 1 && argv[1][0] == '-' &&
      std::count(arguments.begin(), arguments.end(), "-i")) {
    arguments.emplace_back("clean");
  }
  try {
    app.parse(arguments);
    if (app.get_subcommands().empty() || app.remaining_size() > 0) {
      throw CLI::RequiredError(
          "First, one of the commands mask, clean, simulate and load");
    }
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }
  return invocation;
}

}  // namespace iqrm
