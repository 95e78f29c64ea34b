#include "tests/bench/robust_bench.h"

#include "absl/strings/str_cat.h"
#include "client/simulation/scene.h"
#include "tests/bench/ratio.h"

namespace iqrm {
namespace {

// Blocks of a scene with interference, bursts and pulses, in turn.
class Beam {
 public:
  Beam(uint32_t channels, SampleType type, Layout layout, bool as_spectra) {
    constexpr size_t kSamples = 4096;
    data_.resize(std::max<size_t>(4, 8192 / channels));
    Scene scene{.channels = channels, .samples = kSamples * data_.size()};
    scene.AddInterference();
    scene.AddPulses(2, 100, 30);
    Telescope telescope(scene, type);
    for (std::vector<std::byte>& data : data_) {
      data = telescope.RecordBlock(kSamples);
      if (layout == Layout::kChannelMajor) {
        data = Transposed({channels, type, Layout::kTimeMajor, data});
      }
      MaskRequest& request = requests_.emplace_back(
          MaskRequest{.block = Block{channels, type, layout, data}});
      if (as_spectra && !ReduceBlock(request).ok()) std::abort();
    }
  }

  // Each method has its own turn, half a round from the other's, so that
  // neither finds its block in the core's cache.
  void Mask(Method method) {
    const bool robust = method == Method::kRobust;
    MaskRequest& request =
        requests_[(turns_[robust]++ + robust * requests_.size() / 2) %
                  requests_.size()];
    request.options.method = method;
    if (robust) request.memory.swap(memory_);
    MaskResult result = ComputeMask(request).value();
    if (robust) memory_ = std::move(result.memory);
    request.memory.clear();
  }

 private:
  static std::vector<std::byte> Transposed(const Block& block) {
    const size_t samples = *CountSamples(block);
    std::vector<std::byte> data(block.data.size());
    std::vector<float> spectrum(block.channels);
    for (size_t t = 0; t < samples; ++t) {
      UnpackSamples(block.sample_type, block.data, t * block.channels,
                    spectrum);
      for (size_t c = 0; c < spectrum.size(); ++c) {
        PackSamples(block.sample_type, {&spectrum[c], 1}, data,
                    c * samples + t);
      }
    }
    return data;
  }

  std::vector<std::vector<std::byte>> data_;
  std::vector<MaskRequest> requests_;
  std::string memory_;
  size_t turns_[2] = {};
};

void RobustAgainstPublished(benchmark::State& state, Beam beam) {
  TimeAgainst(
      state, "iqrm", false, 1, [&] { beam.Mask(Method::kRobust); },
      [&] { beam.Mask(Method::kIqrm); });
}

}  // namespace

void RegisterRobust() {
  using enum SampleType;
  const auto add = [](uint32_t channels, SampleType type, Layout layout,
                      bool as_spectra) {
    const std::string input =
        as_spectra ? "spectrum"
                   : absl::StrCat(BitsPerSample(type),
                                  layout == Layout::kTimeMajor ? "bit/time"
                                                               : "bit/channel");
    Register(absl::StrCat("robust/", channels, "/", input),
             as_spectra ? 20000 : 300 * 1024 * 1024 / channels / channels + 100,
             [=](auto& s) {
               RobustAgainstPublished(s,
                                      Beam(channels, type, layout, as_spectra));
             });
  };
  for (const uint32_t channels : {256, 1024, 4096}) {
    add(channels, kUint8, Layout::kTimeMajor, true);
    add(channels, kUint8, Layout::kTimeMajor, false);
  }
  add(1024, kUint8, Layout::kChannelMajor, false);
  for (const SampleType type : {kUint16, kFloat32, kUint4, kUint2, kUint1}) {
    add(1024, type, Layout::kTimeMajor, false);
    add(1024, type, Layout::kChannelMajor, false);
  }
}

}  // namespace iqrm
