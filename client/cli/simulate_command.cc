// `iqrm simulate`: a scene as a filterbank or DADA file, and its truth as JSON.

#include <nlohmann/json.hpp>

#include "client/cli/commands.h"
#include "client/cli/progress.h"
#include "client/cli/simulate_dada.h"
#include "client/formats/observations/product_observation.h"
#include "client/formats/observations/sigproc_header.h"
#include "client/formats/output.h"
#include "core/base/status_macros.h"

namespace iqrm {
namespace {

absl::StatusOr<Scene> MakeScene(const SimulateCommand& command) {
  Scene scene = command.scene;
  scene.band = command.band.value_or(LBand(scene.channels));
  const auto frequencies = Frequencies::FromBand(scene.band, scene.channels);
  if (!frequencies || frequencies->lowest_edge() < 0) {
    return WrongCall("--band: the channels must be distinct, and above 0 MHz");
  }
  if (!command.no_interference) scene.AddInterference();
  scene.AddPulses(command.pulses, command.dm, command.snr);
  return scene;
}

std::string Truth(const Scene& scene) {
  using Json = nlohmann::ordered_json;
  Json truth = {{"seed", scene.seed},
                {"channels", scene.channels},
                {"samples", scene.samples},
                {"first_channel_mhz", scene.band.first_channel_mhz},
                {"channel_width_mhz", scene.band.channel_width_mhz},
                {"sample_seconds", scene.sample_seconds},
                {"interference", Json::array()},
                {"pulses", Json::array()}};
  for (const Interference& source : scene.interference) {
    truth["interference"].push_back(
        {{"kind", KindName(source.kind)},
         {"channels", {source.first_channel, source.last_channel}},
         {"samples", {source.first_sample, source.last_sample}},
         {"strength", source.strength}});
  }
  for (const Pulse& pulse : scene.pulses) {
    truth["pulses"].push_back({{"dm", pulse.dm},
                               {"sample", pulse.sample},
                               {"width", pulse.width},
                               {"snr", pulse.snr}});
  }
  return truth.dump(1) + '\n';
}

absl::Status WriteFilterbank(const Scene& scene, int bits, OutputFile& output) {
  IQRM_RETURN_IF_ERROR(output.Write(
      FormatSigprocHeader({.source_name = kSimulatedSource,
                           .nchans = static_cast<int32_t>(scene.channels),
                           .nbits = bits,
                           .tstart = 60000,
                           .tsamp = scene.sample_seconds,
                           .fch1 = scene.band.first_channel_mhz,
                           .foff = scene.band.channel_width_mhz})));
  Telescope telescope(scene, SampleTypeOf(bits, false));
  Progress progress(scene.samples);

  // A multiple of 8 spectra ends on a byte.
  constexpr uint64_t kBatch = 16;
  for (uint64_t done = 0; done < scene.samples; done += kBatch) {
    IQRM_RETURN_IF_ERROR(output.Write(
        telescope.RecordBlock(std::min(kBatch, scene.samples - done))));
    progress.Update(done);
  }
  return output.Commit();
}

}  // namespace

absl::Status Run(const SimulateCommand& command) {
  IQRM_ASSIGN_OR_RETURN(const Scene scene, MakeScene(command));
  const bool is_dada = command.format.empty()
                           ? command.output.ends_with(".dada")
                           : command.format == "dada";
  if (!is_dada && !command.dada_keys.empty()) {
    return WrongCall("only DADA has beams and frames; pass --format dada");
  }
  if (IsSamePath(command.truth, command.output)) {
    return WrongCall("--truth: the filterbank goes to ", command.truth, " too");
  }
  IQRM_ASSIGN_OR_RETURN(const auto output,
                        CreateOutput(command.output, Replaces::kSimulation));
  IQRM_RETURN_IF_ERROR(output->ExpectBinary());
  std::unique_ptr<OutputFile> truth;
  if (!command.truth.empty() || output->is_regular()) {
    IQRM_ASSIGN_OR_RETURN(
        truth,
        CreateOutput(command.truth.empty() ? command.output + ".truth.json"
                                           : command.truth,
                     Replaces::kSimulation));
    IQRM_RETURN_IF_ERROR(truth->Write(Truth(scene)));
  }
  IQRM_RETURN_IF_ERROR(is_dada ? WriteDada(command, scene, *output)
                               : WriteFilterbank(scene, command.bits, *output));
  return truth ? truth->Commit() : absl::OkStatus();
}

}  // namespace iqrm
