#include "core/pulses/pulses.h"

#include <algorithm>
#include <cmath>

#include "core/base/crew.h"
#include "core/base/mask_bytes.h"
#include "core/pulses/trace.h"
#include "core/pulses/tracks.h"
#include "core/ranks/ranks.h"

namespace iqrm {
namespace {

// A channel that is this much noisier than its neighbours has interference.
constexpr float kNoisier = 1.25F;
// Reading a channel is slow. So a glance at a few samples rules most out, one
// probe in each part of the band shows whether to go on, and only some vote.
constexpr size_t kGlance = 64, kProbedParts = 16, kMostVoters = 128;
constexpr uint32_t kLoneDistance = 8, kFewChannels = 128;
constexpr float kBarelyRaised = 3.5;  // In sigmas of a deviation.
// Kept channels vote too: at these distances from a few bright suspects, or
// all over a band that has risen.
constexpr ptrdiff_t kWitnessDistances[] = {1, 2, 3, 4, 6, 9, 16, 32, 64, 128};
constexpr size_t kMostWitnessed = 8, kSpreadWitnesses = 64;
constexpr size_t kMostDark = 2;          // A pulse's spectrum has gaps.
constexpr ptrdiff_t kFewestCrowded = 5;  // Channels.
constexpr size_t kShortestStretch = 64;
// A channel has a pulse that is too faint for a moment, in sigmas.
constexpr double kFaintSignal = 3;

// At most `most` of them, evenly spread.
std::vector<uint32_t> SomeOf(std::span<const uint32_t> channels, size_t most) {
  std::vector<uint32_t> some(std::min(most, channels.size()));
  for (size_t i = 0; i < some.size(); ++i) {
    some[i] = channels[(2 * i + 1) * channels.size() / (2 * some.size())];
  }
  return some;
}

bool IsLit(std::span<const Moment> moments) {
  return !moments.empty() && moments.front().energy() > 0;
}

class PulseFinder {
 public:
  // It looks at the block's first `samples`.
  PulseFinder(const Survey& survey, size_t samples,
              std::span<const uint8_t> mask, const std::optional<Band>& band)
      : survey_(survey),
        samples_(samples),
        mask_(mask),
        kept_(ListKept(mask)),
        law_(band, mask.size()) {}

  FoundPulses Find(bool has_band_risen) {
    std::vector<uint32_t> raised;
    if (has_band_risen) raised = SomeOf(kept_, kSpreadWitnesses);
    std::vector<uint32_t> suspects = raised;
    for (uint32_t c = 0; c < mask_.size(); ++c) {
      if (mask_[c] != kOutlier) continue;
      raised.push_back(c);
      if (LooksQuiet(c)) suspects.push_back(c);
    }
    std::ranges::sort(suspects);
    if (!Probe(WithoutChance(suspects))) return {};
    EnrolAll(SomeOf(suspects, kMostVoters));
    CallWitnesses();
    tracks_ = FindTracks(voters_, law_);
    if (tracks_.empty()) return {};
    std::ranges::sort(raised);
    return Explain(raised, has_band_risen);
  }

  // Whether Find met a train with too many pulses to follow.
  bool IsCrowded() const {
    return std::ranges::count_if(voters_, [](const auto& voter) {
             const std::vector<Moment>& moments = voter.second;
             return moments.size() == kMostMoments &&
                    moments.back().energy() > 0;
           }) >= kFewestCrowded;
  }

 private:
  // The higher of the nearest kept channels', as at a step in the bandpass.
  float UsualDeviation(uint32_t channel) const {
    const auto next = std::ranges::lower_bound(kept_, channel);
    if (kept_.empty() || mask_[channel] == 0) {
      return survey_.deviations[channel];
    }
    return std::max(
        survey_.deviations[next == kept_.end() ? next[-1] : *next],
        survey_.deviations[next == kept_.begin() ? *next : next[-1]]);
  }

  // So few samples give the noise to 12%, and need a margin.
  bool LooksQuiet(uint32_t channel) const {
    const float usual = UsualDeviation(channel);
    const float limit = kNoisier * kNoisier * usual;
    if (survey_.deviations[channel] <= limit) return true;
    // An odd step does not lock on to a period of two.
    const size_t step = survey_.samples / kGlance | 1;
    return Trace(survey_, channel, usual, survey_.samples / step, step)
               .noise() <= limit;
  }

  // Noise alone makes outliers, which are lone and barely raised. A pulse that
  // makes no others loses little, unless each channel is much of the band.
  std::vector<uint32_t> WithoutChance(
      std::span<const uint32_t> suspects) const {
    const float barely = 1 + kBarelyRaised / std::sqrt(2.F * survey_.samples);
    std::vector<uint32_t> notable;
    for (const uint32_t c : suspects) {
      const Range near{c - std::min(c, kLoneDistance), c + kLoneDistance + 1};
      if (mask_.size() <= kFewChannels || mask_[c] == 0 ||
          Within(near, suspects).size() > 1 ||
          survey_.deviations[c] > barely * UsualDeviation(c)) {
        notable.push_back(c);
      }
    }
    return notable;
  }

  // Nothing, for a channel that is too noisy.
  std::optional<Trace> ReadQuiet(uint32_t channel) const {
    const float usual = UsualDeviation(channel);
    Trace trace(survey_, channel, usual, samples_);
    if (!(trace.noise() <= kNoisier * usual)) return std::nullopt;
    return trace;
  }

  std::vector<Moment> MomentsIfQuiet(uint32_t channel) const {
    const std::optional<Trace> trace = ReadQuiet(channel);
    return trace ? trace->FindMoments() : std::vector<Moment>();
  }

  // Makes a voter of the channel. Returns whether it has a bright moment.
  bool Enrol(uint32_t channel) {
    const auto [voter, is_new] = voters_.try_emplace(channel);
    if (is_new) voter->second = MomentsIfQuiet(channel);
    return IsLit(voter->second);
  }

  void EnrolAll(std::vector<uint32_t> channels) {
    std::erase_if(channels,
                  [&](uint32_t c) { return !voters_.try_emplace(c).second; });
    ParallelFor(channels.size(), [&](size_t i) {
      voters_.at(channels[i]) = MomentsIfQuiet(channels[i]);
    });
  }

  bool Probe(std::span<const uint32_t> suspects) {
    for (size_t part = 0; part < kProbedParts; ++part) {
      const auto within = Within({part * mask_.size() / kProbedParts,
                                  (part + 1) * mask_.size() / kProbedParts},
                                 suspects);
      if (!within.empty() && Enrol(within[within.size() / 2])) return true;
    }
    return false;
  }

  // A pulse goes on beyond the few channels in which it is brightest.
  void CallWitnesses() {
    std::vector<uint32_t> lit;
    for (const auto& [channel, moments] : voters_) {
      if (IsLit(moments)) lit.push_back(channel);
    }
    for (const uint32_t channel : SomeOf(lit, kMostWitnessed)) {
      const ptrdiff_t next =
          std::ranges::lower_bound(kept_, channel) - kept_.begin();
      for (const ptrdiff_t side : {-1, 1}) {
        size_t dark = 0;
        for (const ptrdiff_t distance : kWitnessDistances) {
          const ptrdiff_t i = side > 0 ? next + distance - 1 : next - distance;
          if (i < 0 || i >= std::ssize(kept_) || dark > kMostDark) break;
          if (!Enrol(kept_[i])) ++dark;
        }
      }
    }
  }

  const Track* TrackThrough(uint32_t channel, const Moment& moment) const {
    const auto track = std::ranges::find_if(tracks_, [&](const Track& t) {
      return t.Meets(law_.Place(channel), moment);
    });
    return track == tracks_.end() ? nullptr : &*track;
  }

  // The energy on the tracks, less that off them.
  float Balance(uint32_t channel, std::span<const Moment> moments) const {
    float balance = 0;
    for (const Moment& m : moments) {
      balance += TrackThrough(channel, m) ? m.energy() : -m.energy();
    }
    return balance;
  }

  // What the kept channels have off the tracks too, such as broadband bursts,
  // made no channel an outlier.
  float CommonEnergy() const {
    std::vector<float> energies;
    for (const auto& [channel, moments] : voters_) {
      if (mask_[channel] != 0) continue;
      float& energy = energies.emplace_back();
      for (const Moment& m : moments) {
        if (!TrackThrough(channel, m)) energy += m.energy();
      }
    }
    return Quantile(energies, .5);
  }

  bool HasSignal(uint32_t channel, const Trace& trace) const {
    double sum = 0;
    for (const Track& track : tracks_) {
      sum += trace.Snr(track.TimeAt(law_.Place(channel)), track.width);
    }
    return sum >= kFaintSignal * std::sqrt(tracks_.size());
  }

  FoundPulses Explain(std::span<const uint32_t> raised,
                      bool has_band_risen) const {
    FoundPulses found;
    std::map<const Track*, KeptPulse> pulses;
    const float common = CommonEnergy();
    std::vector<float> balances;  // Of the channels that the tracks meet.
    for (const uint32_t channel : raised) {
      const std::optional<Trace> trace = ReadQuiet(channel);
      if (!trace) continue;
      const std::vector<Moment> moments = trace->FindMoments();
      const float balance = Balance(channel, moments);
      if (balance + common < 0) continue;
      bool is_met = false;
      for (const Moment& m : moments) {
        const Track* track = TrackThrough(channel, m);
        if (!track) continue;
        is_met = true;
        const auto sample = [&](double time) -> uint64_t {
          return std::clamp<double>(time, 0, survey_.samples - 1);
        };
        KeptPulse& pulse =
            pulses.try_emplace(track, KeptPulse{UINT64_MAX, 0, channel})
                .first->second;
        pulse.first_sample =
            std::min(pulse.first_sample, sample(m.time - m.width / 2));
        pulse.last_sample =
            std::max(pulse.last_sample, sample(m.time + m.width / 2));
        pulse.last_channel = channel;
      }
      if (is_met) balances.push_back(balance);
      if (is_met || HasSignal(channel, *trace)) {
        found.channels.push_back(channel);
      }
    }
    // A band that flickers has chance tracks, which must not save its block.
    if (pulses.empty() || (has_band_risen && Quantile(balances, .5) <= 0)) {
      return {};
    }
    for (const auto& [track, pulse] : pulses) found.pulses.push_back(pulse);
    std::ranges::stable_sort(found.pulses, {}, &KeptPulse::first_sample);
    return found;
  }

  const Survey& survey_;
  const size_t samples_;
  const std::span<const uint8_t> mask_;
  const std::vector<uint32_t> kept_;
  const DelayLaw law_;
  MomentsByChannel voters_;
  std::vector<Track> tracks_;
};

}  // namespace

FoundPulses FindPulses(const Survey& survey, std::span<const uint8_t> mask,
                       const std::optional<Band>& band, bool has_band_risen) {
  FoundPulses best;
  // Any stretch of a train shows its sweep, and a short one has few pulses.
  for (size_t samples = survey.samples;; samples /= 4) {
    PulseFinder finder(survey, samples, mask, band);
    FoundPulses found = finder.Find(has_band_risen);
    if (found.channels.size() > best.channels.size()) best = std::move(found);
    if (!finder.IsCrowded() || samples / 4 < kShortestStretch) return best;
  }
}

}  // namespace iqrm
