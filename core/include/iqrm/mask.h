// From a request to its channel mask, by Inter-Quartile Range Mitigation
// (Morello, Rajwade and Stappers, arXiv:2108.12434).

#ifndef IQRM_MASK_H_
#define IQRM_MASK_H_

#include "iqrm/compatibility.h"

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "iqrm/block.h"
#include "iqrm/statistics.h"

namespace iqrm {

inline constexpr double kDefaultThreshold = 3.0;
inline constexpr double kDefaultTimeThreshold = 4.5;
inline constexpr size_t kMaxBeamNameBytes = 128;
inline constexpr size_t kMaxZeroDmSubbands = 8;

enum class Method {
  kIqrm = 1,  // The published algorithm, exactly.
  // Also remembers the beam, masks dead channels and broadband bursts, and
  // discards a ruined block.
  kRobust,
};

// Why a channel is masked. Each is one bit, and more may be added.
enum Reason : uint8_t {
  kOutlier = 1,
  kIgnored = 2,
  kUndefined = 4,  // Its statistic is NaN or infinite.
  // Only Method::kRobust gives these.
  kDead = 8,        // Dead or saturated: it varies far too little.
  kDiscarded = 16,  // On every channel of a block that is to be discarded.
};

struct MaskOptions {
  // The furthest neighbour compared, in channels. A wider radius finds wider
  // bands of interference. Default: a tenth of the channels, and at least 2.
  std::optional<uint32_t> radius = {};
  // How far a channel must stand above a neighbour, in sigmas. A lower value
  // masks fainter interference and more clean channels. Default: 3.
  std::optional<double> threshold = {};
  // Known-bad channels: always masked, and left out of every comparison.
  std::vector<uint32_t> ignored_channels = {};
  // What to measure on a raw block. Default: the standard deviation.
  std::vector<Statistic> statistics = {};
  // Default: what the server's policy says, or else kIqrm.
  std::optional<Method> method = {};
  // With kRobust, how far a broadband burst must stand out in time, in sigmas.
  // 0 masks no samples, for a bright source of low DM. Default: 4.5.
  std::optional<double> time_threshold = {};
  // Whether to keep the channels that a dispersed pulse has raised. That needs
  // the block's samples. Default: with kRobust, and not with kIqrm.
  std::optional<bool> keep_pulses = {};

  bool operator==(const MaskOptions&) const = default;

  static constexpr auto BoundFields() {
    using T = MaskOptions;
    return std::tuple(&T::radius, &T::threshold, &T::ignored_channels,
                      &T::statistics, &T::method, &T::time_threshold);
  }
};

struct Band {
  double first_channel_mhz = 0;  // The centre of channel 0.
  double channel_width_mhz = 0;  // Negative when frequency falls.

  bool operator==(const Band&) const = default;
};

// Time samples, counted from the start of their block.
struct SampleInterval {
  uint64_t first = 0, last = 0;  // Inclusive.

  bool operator==(const SampleInterval&) const = default;
};

// A dispersed pulse that would have got channels masked, and where it lies in
// those channels. All four ends are inclusive.
struct KeptPulse {
  uint64_t first_sample = 0, last_sample = 0;  // From the start of its block.
  uint32_t first_channel = 0, last_channel = 0;

  bool operator==(const KeptPulse&) const = default;
};

// What a node found along time, where the samples are.
struct Bursts {
  std::vector<SampleInterval> samples = {};  // Ascending, and apart.
  // The sum of their squares, in sigmas of the zero-DM series; and that of the
  // largest dispersed pulse, as if it were one sample wide in each channel.
  double energy = 0;
  // The channels that dispersed pulses have raised, and those pulses. The
  // channels are kept, and so is their block.
  std::vector<uint32_t> pulse_channels = {};
  std::vector<KeptPulse> pulses = {};

  static constexpr auto BoundFields() {
    return std::tuple(&Bursts::samples, &Bursts::energy,
                      &Bursts::pulse_channels);
  }
};

struct Survey;

struct MaskRequest {
  // Labels this beam's metrics. UTF-8; empty counts as "default".
  std::string beam = {};
  // The caller's own number for the block, echoed in the result.
  uint64_t sequence = 0;
  MaskOptions options = {};
  // Optional. Needed for occupancy by frequency.
  std::optional<Band> band = {};
  // Set either `spectra` or `block`. With several spectra, a channel is masked
  // when any of them masks it.
  std::vector<Spectrum> spectra = {};
  std::optional<Block> block = {};

  // The rest is for Method::kRobust, and is optional.

  // Any name for where the beam points. A new one resets the memory, as does a
  // new beam, band, channel count or choice of statistics.
  std::string pointing = {};
  // MaskResult::memory of the beam's block before. A Client fills this in.
  std::string memory = {};

  // ReduceBlock fills these in beside `spectra`.

  uint64_t samples = 0;  // The block's length.
  // The sum of the unmasked channels at each sample: one such series after
  // another, for up to 8 sub-bands in channel order. With only one, a bright
  // dispersed pulse can pass for a burst.
  std::vector<float> zero_dm = {};
  // Each channel's mean. A step that `std` shares with it is the receiver's
  // gain.
  std::vector<float> means = {};
  // Those whose samples are often at the top of their type's range.
  std::vector<uint32_t> saturated_channels = {};

  // A Client sends this in place of `zero_dm`. With either method, it also
  // tells of the pulses to keep.
  std::optional<Bursts> bursts = {};

  // With either method: what the block behind `spectra` had lost.
  uint64_t lost_samples = 0, lost_spectra = 0;

  // The last two are not sent.

  // Whether `memory` stands even when it is empty, so that a Client adds none.
  bool brings_memory = false;
  // A Beam's own. Whoever measures the block leaves its sums here, for
  // cleaning.
  std::shared_ptr<Survey> survey = {};

  static constexpr auto BoundFields() {
    using T = MaskRequest;
    return std::tuple(&T::beam, &T::sequence, &T::options, &T::band,
                      &T::spectra, &T::block, &T::pointing, &T::memory,
                      &T::samples, &T::zero_dm, &T::means,
                      &T::saturated_channels);
  }
};

struct MaskResult {
  std::string beam = {};
  uint64_t sequence = 0;
  // One byte per channel, in request order: 0 to keep it, else Reason bits.
  std::vector<uint8_t> mask = {};
  // The options used, with the defaults filled in. `method` stays unset where
  // nothing chose one, and with kIqrm so does `keep_pulses`.
  MaskOptions applied = {};
  // Set by a client that computed the mask itself, because no server answered.
  bool fallback = false;

  // Only Method::kRobust sets the next four.

  // The block is ruined: search none of it. Every channel is then masked.
  bool discard = false;
  // The block's length, where the request gave it.
  uint64_t samples = 0;
  // Broadband bursts, to leave out in every channel. Ascending, and apart.
  std::vector<SampleInterval> masked_samples = {};
  // Opaque. Goes into the beam's next request.
  std::string memory = {};

  // Either method sets these. Lost samples are the zeros or NaN that stand in
  // for dropped packets, and take no part in a statistic.

  // The most time samples that any one channel lost.
  uint64_t lost_samples = 0;
  // How many of those every channel lost.
  uint64_t lost_spectra = 0;

  // With MaskOptions::keep_pulses, in order of time.
  std::vector<KeptPulse> kept_pulses = {};

  uint32_t masked_count() const;
  double masked_fraction() const;
  std::vector<uint32_t> masked_channels() const;  // Ascending.
  uint64_t masked_sample_count() const;

  bool operator==(const MaskResult&) const = default;

  static constexpr auto BoundFields() {
    using T = MaskResult;
    return std::tuple(&T::beam, &T::sequence, &T::mask, &T::applied,
                      &T::fallback, &T::discard, &T::samples,
                      &T::masked_samples, &T::memory);
  }
};

// Bounds the work and memory that one request can ask for.
struct Limits {
  size_t max_channels = size_t{1} << 20;
  size_t max_spectra = 8;
  // In a block that is masked in time, or searched for pulses.
  size_t max_samples = size_t{1} << 18;
};

inline constexpr Limits kNoLimits = {SIZE_MAX, SIZE_MAX, SIZE_MAX};

// The channel count of the request's block or first spectrum.
size_t CountChannels(const MaskRequest& request);

// Checks all but the size of a block's data, which may still be arriving.
// Fails with INVALID_ARGUMENT or RESOURCE_EXHAUSTED, naming field and cause.
absl::Status ValidateRequest(const MaskRequest& request,
                             const Limits& limits = {});

// Validates the request and masks it in this process. The server and the
// command line call this too, so they cannot disagree. Thread-safe.
absl::StatusOr<MaskResult> ComputeMask(const MaskRequest& request,
                                       const Limits& limits = {});

// Replaces the request's block by the little that ComputeMask needs of it to
// give the same result. Thread-safe.
absl::Status ReduceBlock(MaskRequest& request, const Limits& limits = {});

// "iqrm" or "robust"; empty for a value that is not a Method.
std::string_view MethodName(Method method);
absl::StatusOr<Method> ParseMethod(std::string_view name);

// The instruction set that the kernels use on this CPU, such as "AVX2".
std::string_view SimdTargetName();

}  // namespace iqrm

#endif  // IQRM_MASK_H_
