// A simulated observation whose truth is known.

#ifndef IQRM_CLIENT_SIMULATION_SCENE_H_
#define IQRM_CLIENT_SIMULATION_SCENE_H_

#include <cstddef>
#include <cstdint>
#include <random>
#include <span>
#include <string_view>
#include <vector>

#include "iqrm/mask.h"

namespace iqrm {

struct Interference {
  enum Kind {
    kNoise,       // Raises the variance.
    kSquareWave,  // Of two samples' period: shows best in acf1.
    kImpulses,    // Rare and bright: show best in skew and kurtosis.
    kSaturation,  // Pins the samples at one high value.
    kBurst,       // Raises every channel for a moment.
  };
  Kind kind;
  uint32_t first_channel, last_channel;  // Inclusive.
  uint64_t first_sample, last_sample;    // Inclusive.
  double strength;                       // In standard deviations of the noise.
};
std::string_view KindName(Interference::Kind kind);

struct Pulse {
  double dm;        // In pc/cm³.
  uint64_t sample;  // Where it starts at the highest frequency.
  uint32_t width;   // In samples.
  double snr;       // Dedispersed and summed over its width, without masks.
};

// MeerKAT's L band, falling from 1712 to 856 MHz.
inline Band LBand(uint32_t channels) {
  return {1712 - 428. / channels, -856. / channels};
}

struct Scene {
  // By default, as MeerTRAP records.
  uint32_t channels = 1024;
  uint64_t samples = 16384;
  Band band = LBand(channels);
  double sample_seconds = 306e-6;
  uint64_t seed = 1;
  std::vector<Interference> interference;
  std::vector<Pulse> pulses;

  // Add some of every kind, and evenly spread pulses, at places from `seed`.
  void AddInterference();
  void AddPulses(size_t count, double dm, double snr);

  // How many samples later a pulse reaches `channel` than the top of the band.
  uint64_t Delay(double dm, uint32_t channel) const;
};

// Plays a scene from its start. The noise depends on the seed alone, so a scene
// can be compared with itself less its interference.
class Telescope {
 public:
  // `scene` must outlive this.
  Telescope(const Scene& scene, SampleType type);

  // The next spectrum, scaled to the sample type but not rounded or clipped.
  void Record(std::span<float> spectrum);
  // The next spectra, as a time-major block's data.
  std::vector<std::byte> RecordBlock(size_t samples);

 private:
  void Interfere(const Interference& source, std::span<float> sigmas);

  const Scene& scene_;
  const SampleType type_;
  std::vector<float> level_, gain_;
  std::vector<std::vector<uint64_t>> arrivals_;  // By pulse, then channel.
  std::mt19937_64 sky_, ground_;
  std::normal_distribution<float> sky_noise_, ground_noise_;
  uint64_t sample_ = 0;
};

}  // namespace iqrm

#endif  // IQRM_CLIENT_SIMULATION_SCENE_H_
