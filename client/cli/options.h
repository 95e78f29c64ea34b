// What each command of iqrm can be told. command_line.cc gives each its flag.

#ifndef IQRM_CLIENT_CLI_OPTIONS_H_
#define IQRM_CLIENT_CLI_OPTIONS_H_

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "client/formats/observations/observation.h"
#include "client/simulation/scene.h"
#include "iqrm/beam.h"
#include "iqrm/client.h"

namespace iqrm {

struct Connection {
  std::string server;  // Empty to compute in the process.
  ClientOptions client;
  std::optional<Compute> compute;  // As the user chose it.
  // Otherwise a server that never answered is taken to be mistyped.
  bool may_start_down = false;

  ClientOptions Options() const {
    ClientOptions options = client;
    options.compute = compute.value_or(Compute::kServer);
    return options;
  }
};

// For both `mask` and `clean`.
struct MaskCommand {
  std::vector<std::string> inputs;  // Of one observation.
  std::string output = "-";
  ReadOptions read;
  std::optional<Band> band;
  std::optional<uint32_t> expected_channels;

  Connection connection;
  std::optional<std::string> beam;
  std::string default_beam;  // If empty, the file's name.
  MaskOptions mask;
  std::optional<uint64_t> block_samples;
  size_t threads = 1;
  std::vector<std::string> ignore, ignore_mhz, ignore_files;
  std::string ignore_format;
  std::vector<std::string> ignore_columns;

  std::string format = "summary";
  double share = .5;
  std::optional<double> max_dm;
  std::string plot;
  bool compare = false;
  // Set for `clean`: how to replace and filter.
  std::optional<BeamOptions> clean;
};

struct LoadCommand {
  Connection connection = {.server = "127.0.0.1:50051"};
  size_t beams = 12, connections = 1;
  double duration = 10;
  double period = 1;  // Between a beam's blocks; 0 is flat out.
  double jitter = 0;  // The most that is added to each period, at random.
  bool burst = false;
  std::optional<Method> method;
  uint32_t channels = 1024;
  uint64_t block_samples = 4096;
  uint64_t seed = 1;
  bool no_check = false;
  std::string format = "summary";
};

struct SimulateCommand {
  std::string output = "-";
  std::string truth;
  Scene scene;
  std::optional<Band> band;
  int bits = 8;
  std::string format;  // Empty to go by the name.
  std::map<std::string, std::string> dada_keys;
  bool no_interference = false;
  size_t pulses = 2;
  double dm = 300, snr = 20;
};

}  // namespace iqrm

#endif  // IQRM_CLIENT_CLI_OPTIONS_H_
