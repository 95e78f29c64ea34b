#include "client/simulation/scene.h"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace iqrm {
namespace {

// The delay in seconds of DM 1 at 1 MHz.
constexpr double kDispersionConstant = 4148.808;

// Each use of the seed gets a sequence of its own.
std::mt19937_64 RandomFor(uint64_t seed, uint64_t use) {
  std::seed_seq sequence{seed, seed >> 32, use};
  return std::mt19937_64(sequence);
}

// Rolls off towards the edges, with a ripple. About 1 in mid-band.
double Bandpass(double position) {
  const double pi = std::numbers::pi;
  return .8 + .2 * std::sin(pi * position) + .02 * std::sin(9 * pi * position);
}

}  // namespace

std::string_view KindName(Interference::Kind kind) {
  constexpr std::string_view kNames[] = {"noise", "square_wave", "impulses",
                                         "saturation", "burst"};
  return kNames[kind];
}

void Scene::AddInterference() {
  std::mt19937_64 random = RandomFor(seed, 0);
  const auto add = [&](Interference::Kind kind, double band_share,
                       double time_share, double strength) {
    const uint32_t width = std::max(1., band_share * channels);
    const uint64_t length = std::max(1., time_share * samples);
    const uint32_t channel = random() % (channels - width + 1);
    const uint64_t sample = random() % (samples - length + 1);
    interference.push_back({kind, channel, channel + width - 1, sample,
                            sample + length - 1, strength});
  };
  for (uint32_t i = 0; i < (channels + 127) / 128; ++i) {
    add(Interference::kNoise, 0, 1, 1 + i % 3);
  }
  add(Interference::kNoise, .03, 1, 2);
  add(Interference::kNoise, .02, .3, 3);
  add(Interference::kSquareWave, .02, 1, 1);
  add(Interference::kImpulses, .005, 1, 10);
  add(Interference::kSaturation, .002, .4, 32);
  add(Interference::kBurst, 1, 2. / std::max<uint64_t>(samples, 2), 1);
}

void Scene::AddPulses(size_t count, double dm, double snr) {
  const uint64_t sweep = std::max(Delay(dm, 0), Delay(dm, channels - 1));
  const double room = samples - std::min(samples, sweep);
  for (size_t i = 0; i < count; ++i) {
    pulses.push_back(
        {dm, static_cast<uint64_t>((i + .5) / count * room), 4, snr});
  }
}

uint64_t Scene::Delay(double dm, uint32_t channel) const {
  const auto mhz = [&](double c) {
    return band.first_channel_mhz + c * band.channel_width_mhz;
  };
  const double top = std::max(mhz(0), mhz(channels - 1));
  const double seconds = kDispersionConstant * dm *
                         (std::pow(mhz(channel), -2) - std::pow(top, -2));
  return std::llround(std::min(seconds / sample_seconds, 1e15));
}

Telescope::Telescope(const Scene& scene, SampleType type)
    : scene_(scene),
      type_(type),
      sky_(RandomFor(scene.seed, 1)),
      ground_(RandomFor(scene.seed, 2)) {
  const int bits = BitsPerSample(type);
  for (uint32_t c = 0; c < scene.channels; ++c) {
    if (bits < 8) {
      // So few bits have no room for a bandpass, and backends level it.
      level_.push_back(((1 << bits) - 1) / 2.);
      gain_.push_back(bits == 4 ? 2 : .7);
    } else {
      const double scale =
          Bandpass((c + .5) / scene.channels) * (bits == 16 ? 256 : 1);
      level_.push_back(96 * scale);
      gain_.push_back(8 * scale);
    }
  }
  for (const Pulse& pulse : scene.pulses) {
    std::vector<uint64_t>& arrival = arrivals_.emplace_back();
    for (uint32_t c = 0; c < scene.channels; ++c) {
      arrival.push_back(pulse.sample + scene.Delay(pulse.dm, c));
    }
  }
}

void Telescope::Record(std::span<float> spectrum) {
  for (float& value : spectrum) value = sky_noise_(sky_);
  for (size_t p = 0; p < arrivals_.size(); ++p) {
    const Pulse& pulse = scene_.pulses[p];
    const std::vector<uint64_t>& arrival = arrivals_[p];
    if (sample_ < pulse.sample ||
        sample_ >= std::max(arrival.front(), arrival.back()) + pulse.width) {
      continue;
    }
    const float height =
        pulse.snr / std::sqrt(1. * pulse.width * spectrum.size());
    for (size_t c = 0; c < spectrum.size(); ++c) {
      if (sample_ - arrival[c] < pulse.width) spectrum[c] += height;
    }
  }
  for (const Interference& source : scene_.interference) {
    if (sample_ < source.first_sample || sample_ > source.last_sample) continue;
    Interfere(source,
              spectrum.subspan(source.first_channel,
                               source.last_channel - source.first_channel + 1));
  }
  for (size_t c = 0; c < spectrum.size(); ++c) {
    spectrum[c] = level_[c] + gain_[c] * spectrum[c];
  }
  ++sample_;
}

std::vector<std::byte> Telescope::RecordBlock(size_t samples) {
  std::vector<std::byte> bytes(
      (samples * scene_.channels * BitsPerSample(type_) + 7) / 8);
  std::vector<float> spectrum(scene_.channels);
  for (size_t t = 0; t < samples; ++t) {
    Record(spectrum);
    PackSamples(type_, spectrum, bytes, t * scene_.channels);
  }
  return bytes;
}

void Telescope::Interfere(const Interference& source, std::span<float> sigmas) {
  const bool impulse =
      source.kind == Interference::kImpulses && ground_() % 200 == 0;
  for (float& value : sigmas) {
    switch (source.kind) {
      case Interference::kNoise:
        value += source.strength * ground_noise_(ground_);
        break;
      case Interference::kSquareWave:
        value += sample_ % 2 ? source.strength : -source.strength;
        break;
      case Interference::kImpulses:
        value += impulse * source.strength;
        break;
      case Interference::kSaturation:
        value = source.strength;
        break;
      case Interference::kBurst:
        value += source.strength;
        break;
    }
  }
}

}  // namespace iqrm
