// A policy that is accepted travels to clients whole, and keeps requests valid.
// Its names count no channel twice.

#include "proto/connection/watched_files.h"
#include "proto/conversions.h"
#include "server/config/policy_file.h"
#include "server/metrics/band_metrics.h"
#include "tests/fuzz/fuzz_files.h"

extern "C" int LLVMFuzzerTestOneInput(const char* data, size_t size) {
  const auto file = iqrm::ParsePolicy(iqrm::PlainText({data, size}));
  if (!file.ok()) return 0;
  iqrm::v1::Policy sent;
  iqrm::Require(
      sent.ParseFromString(iqrm::ToProto(file->policy).SerializeAsString()));
  iqrm::MaskRequest here{.beam = "cfbf00001",
                         .band = iqrm::Band{960, -1},
                         .spectra = {{std::vector<float>(64)}}};
  iqrm::MaskRequest there = here;
  iqrm::Require(iqrm::ApplyPolicy(file->policy, here).ok());
  iqrm::Require(iqrm::ApplyPolicy(iqrm::FromProto(sent), there).ok());
  iqrm::Require(here.options == there.options &&
                iqrm::ValidateRequest(here).ok());

  iqrm::BandMetrics metrics({});
  metrics.NameRanges(file->names);
  // A block that is all masked for any other reason is not counted.
  metrics.Record(*here.band, std::vector<uint8_t>(64, iqrm::kIgnored));
  for (const auto& family : metrics.Collect()) {
    for (const auto& series : family.metric) {
      const double count = series.counter.value;
      iqrm::Require(family.name.ends_with("detected_channels_total")
                        ? count == 0
                        : count >= 1 && count <= 64);
    }
  }
  return 0;
}
