#include "client/cli/simulate_dada.h"

#include <algorithm>
#include <cstring>
#include <deque>
#include <string>
#include <vector>

#include "absl/strings/str_format.h"
#include "client/cli/progress.h"
#include "client/formats/dada/dada_header.h"
#include "client/formats/output.h"
#include "core/base/status_macros.h"

namespace iqrm {
namespace {

DadaKeys KeysOf(const SimulateCommand& command, const Scene& scene) {
  const auto exactly = [](double x) { return absl::StrFormat("%.15g", x); };
  const auto [first, width] = scene.band;
  DadaKeys keys = command.dada_keys;
  keys.insert({{"HDR_VERSION", "1.0"},
               {"HDR_SIZE", std::to_string(kDadaPage)},
               {"SOURCE", kSimulatedSource},
               {"STATE", "Intensity"},
               {"NDIM", "1"},
               {"NPOL", "1"},
               {"NBEAM", "1"},
               {"NBIT", std::to_string(command.bits)},
               {"NCHAN", std::to_string(scene.channels)},
               {"FREQ", exactly(first + width * (scene.channels - 1) / 2)},
               {"BW", exactly(width * scene.channels)},
               {"TSAMP", exactly(scene.sample_seconds * 1e6)},
               {"UTC_START", "2023-02-25-00:00:00"},
               {"OBS_OFFSET", "0"}});
  keys.emplace("ORDER", keys["NBEAM"] == "1" ? "TF" : "STF");
  if (keys["ORDER"] != "TF") {
    keys.emplace("SAMPLES_PER_BATCH",
                 std::to_string(std::min<uint64_t>(scene.samples, 4096)));
  }
  return keys;
}

}  // namespace

absl::Status WriteDada(const SimulateCommand& command, const Scene& scene,
                       OutputFile& output) {
  if (command.bits < 8) return WrongCall("--bits: DADA takes 8, 16 or 32");
  DadaKeys keys = KeysOf(command, scene);
  const auto description = DescribeDada(command.output, keys, {});
  if (!description.ok()) return WrongCall(description.status().message());
  const FrameShape& shape = description->shape;
  if (scene.samples % shape.samples != 0) {
    return WrongCall("--samples: must be a multiple of --frame-samples, ",
                     shape.samples);
  }
  keys["RESOLUTION"] = std::to_string(shape.bytes());
  keys["BYTES_PER_SECOND"] = absl::StrFormat(
      "%.0f", shape.bytes() / (shape.samples * scene.sample_seconds));
  IQRM_RETURN_IF_ERROR(output.Write(FormatDadaHeader(keys)));

  std::vector<Scene> scenes(shape.beams, scene);
  std::deque<Telescope> telescopes;
  for (size_t beam = 0; beam < shape.beams; ++beam) {
    scenes[beam].seed += beam;
    telescopes.emplace_back(scenes[beam], shape.sample_type);
  }
  Progress progress(scene.samples);
  std::vector<std::byte> part(shape.beam_bytes());
  const size_t size = shape.value_bytes();
  for (uint64_t done = 0; done < scene.samples; done += shape.samples) {
    for (Telescope& telescope : telescopes) {
      const std::vector<std::byte> spectra =
          telescope.RecordBlock(shape.samples);
      for (size_t i = 0; i < shape.samples * shape.channels; ++i) {
        std::memcpy(
            &part[shape.Offset(0, i / shape.channels, i % shape.channels)],
            &spectra[i * size], size);
      }
      IQRM_RETURN_IF_ERROR(output.Write(part));
    }
    progress.Update(done);
  }
  return output.Commit();
}

}  // namespace iqrm
