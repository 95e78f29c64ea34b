#include "proto/conversions.h"

#include <cstring>
#include <string>

namespace iqrm {
namespace {

// Core's enums have the wire's numbers.
template <typename A, typename B>
constexpr bool Same(A a, B b) {
  return static_cast<int>(a) == static_cast<int>(b);
}
static_assert(Same(Statistic::kStd, v1::STATISTIC_STD) &&
              Same(Statistic::kKurtosis, v1::STATISTIC_KURTOSIS) &&
              Same(SampleType::kUint1, v1::SAMPLE_TYPE_UINT1) &&
              Same(SampleType::kFloat32, v1::SAMPLE_TYPE_FLOAT32) &&
              Same(Layout::kChannelMajor, v1::LAYOUT_CHANNEL_MAJOR) &&
              Same(Method::kRobust, v1::METHOD_ROBUST) &&
              Same(kUndefined, v1::REASON_UNDEFINED) &&
              Same(kDead, v1::REASON_DEAD) &&
              Same(kDiscarded, v1::REASON_DISCARDED));

// Options and policy rules have these settings in common.
template <typename Message, typename Settings>
void ReadSettings(const Message& message, Settings& settings) {
  if (message.has_radius()) settings.radius = message.radius();
  if (message.has_threshold()) settings.threshold = message.threshold();
  if (message.method() != v1::METHOD_UNSPECIFIED) {
    settings.method = static_cast<Method>(message.method());
  }
  if (message.has_time_threshold()) {
    settings.time_threshold = message.time_threshold();
  }
  if (message.has_keep_pulses()) settings.keep_pulses = message.keep_pulses();
}

template <typename Settings, typename Message>
void WriteSettings(const Settings& settings, Message& message) {
  if (settings.radius) message.set_radius(*settings.radius);
  if (settings.threshold) message.set_threshold(*settings.threshold);
  if (settings.method) {
    message.set_method(static_cast<v1::Method>(*settings.method));
  }
  if (settings.time_threshold) {
    message.set_time_threshold(*settings.time_threshold);
  }
  if (settings.keep_pulses) message.set_keep_pulses(*settings.keep_pulses);
}

MaskOptions FromProto(const v1::Options& message) {
  MaskOptions options;
  ReadSettings(message, options);
  options.ignored_channels.assign(message.ignored_channels().begin(),
                                  message.ignored_channels().end());
  for (const int statistic : message.statistics()) {
    options.statistics.push_back(Statistic{statistic});
  }
  return options;
}

v1::Options ToProto(const MaskOptions& options) {
  v1::Options message;
  WriteSettings(options, message);
  message.mutable_ignored_channels()->Add(options.ignored_channels.begin(),
                                          options.ignored_channels.end());
  for (const Statistic statistic : options.statistics) {
    message.add_statistics(static_cast<v1::Statistic>(statistic));
  }
  return message;
}

using PulseMessages = google::protobuf::RepeatedPtrField<v1::KeptPulse>;

std::vector<KeptPulse> ReadPulses(const PulseMessages& messages) {
  std::vector<KeptPulse> pulses;
  for (const v1::KeptPulse& message : messages) {
    pulses.push_back({message.first_sample(), message.last_sample(),
                      message.first_channel(), message.last_channel()});
  }
  return pulses;
}

void WritePulses(std::span<const KeptPulse> pulses, PulseMessages& messages) {
  for (const KeptPulse& pulse : pulses) {
    v1::KeptPulse& message = *messages.Add();
    message.set_first_sample(pulse.first_sample);
    message.set_last_sample(pulse.last_sample);
    message.set_first_channel(pulse.first_channel);
    message.set_last_channel(pulse.last_channel);
  }
}

Bursts FromProto(const v1::Bursts& message) {
  Bursts bursts{.energy = message.energy(),
                .pulse_channels = {message.pulse_channels().begin(),
                                   message.pulse_channels().end()},
                .pulses = ReadPulses(message.pulses())};
  for (int i = 0; i < message.ends_size(); i += 2) {
    // A burst without its last sample never ends, and so is refused.
    bursts.samples.push_back({message.ends(i), i + 1 < message.ends_size()
                                                   ? message.ends(i + 1)
                                                   : UINT64_MAX});
  }
  return bursts;
}

v1::Bursts ToProto(const Bursts& bursts) {
  v1::Bursts message;
  for (const auto& [first, last] : bursts.samples) {
    message.add_ends(first);
    message.add_ends(last);
  }
  message.set_energy(bursts.energy);
  message.mutable_pulse_channels()->Add(bursts.pulse_channels.begin(),
                                        bursts.pulse_channels.end());
  WritePulses(bursts.pulses, *message.mutable_pulses());
  return message;
}

// The bits at `to` must be zero.
void CopyBits(const std::byte* from, size_t from_bit, char* to, size_t to_bit,
              size_t count) {
  size_t done = 0;
  if (from_bit % 8 == 0 && to_bit % 8 == 0) {
    done = count / 8 * 8;
    std::memcpy(to + to_bit / 8, from + from_bit / 8, done / 8);
  }
  for (; done < count; ++done) {
    const size_t f = from_bit + done, t = to_bit + done;
    to[t / 8] |= (static_cast<int>(from[f / 8]) >> f % 8 & 1) << t % 8;
  }
}

}  // namespace

void CopySamples(const Block& block, size_t samples, size_t first, size_t count,
                 std::string& out) {
  const size_t bits = BitsPerSample(block.sample_type);
  const size_t spectrum = bits * block.channels, stride = 8 * block.row_stride;
  const size_t bytes = (count * spectrum + 7) / 8;
  const std::byte* data = block.data.data();
  if (block.layout == Layout::kTimeMajor && stride == 0) {
    out.assign(reinterpret_cast<const char*>(data) + first * spectrum / 8,
               bytes);
    return;
  }
  out.assign(bytes, 0);
  if (block.layout == Layout::kTimeMajor) {
    for (size_t t = 0; t < count; ++t) {
      CopyBits(data, (first + t) * stride, out.data(), t * spectrum, spectrum);
    }
    return;
  }
  const size_t row = stride > 0 ? stride : samples * bits;
  for (size_t c = 0; c < block.channels; ++c) {
    CopyBits(data, c * row + first * bits, out.data(), c * count * bits,
             count * bits);
  }
}

MaskRequest FromProto(const v1::ComputeMaskRequest& message) {
  MaskRequest request{message.beam(), message.sequence(),
                      FromProto(message.options())};
  if (message.has_band()) {
    request.band = {message.band().first_channel_mhz(),
                    message.band().channel_width_mhz()};
  }
  for (const v1::Spectrum& from : message.spectra()) {
    Spectrum& spectrum = request.spectra.emplace_back();
    spectrum.values.assign(from.values().begin(), from.values().end());
    if (from.statistic() != v1::STATISTIC_UNSPECIFIED) {
      spectrum.statistic = static_cast<Statistic>(from.statistic());
    }
  }
  if (message.has_block()) {
    const v1::Block& block = message.block();
    request.block = {block.channels(),
                     static_cast<SampleType>(block.sample_type()),
                     block.layout() == v1::LAYOUT_UNSPECIFIED
                         ? Layout::kTimeMajor
                         : static_cast<Layout>(block.layout()),
                     std::as_bytes(std::span(block.data()))};
  }
  request.pointing = message.pointing();
  request.memory = message.memory();
  request.samples = message.samples();
  request.zero_dm.assign(message.zero_dm().begin(), message.zero_dm().end());
  request.means.assign(message.means().begin(), message.means().end());
  request.saturated_channels.assign(message.saturated_channels().begin(),
                                    message.saturated_channels().end());
  if (message.has_bursts()) request.bursts = FromProto(message.bursts());
  request.lost_samples = message.lost_samples();
  request.lost_spectra = message.lost_spectra();
  return request;
}

MaskResult FromProto(const v1::ComputeMaskResponse& message) {
  const auto* mask = reinterpret_cast<const uint8_t*>(message.mask().data());
  MaskResult result{.beam = message.beam(),
                    .sequence = message.sequence(),
                    .mask = {mask, mask + message.mask().size()},
                    .applied = FromProto(message.applied()),
                    .discard = message.discard(),
                    .samples = message.samples(),
                    .memory = message.memory(),
                    .lost_samples = message.lost_samples(),
                    .lost_spectra = message.lost_spectra(),
                    .kept_pulses = ReadPulses(message.kept_pulses())};
  for (const v1::SampleInterval& range : message.masked_samples()) {
    result.masked_samples.push_back({range.first(), range.last()});
  }
  return result;
}

absl::StatusOr<MaskResult> FromProto(const v1::StreamMasksResponse& message) {
  if (message.has_result()) return FromProto(message.result());
  if (message.error().code() == 0) {
    return absl::InternalError("the answer holds no result and no error");
  }
  return absl::Status(static_cast<absl::StatusCode>(message.error().code()),
                      message.error().message());
}

Policy FromProto(const v1::Policy& message) {
  Policy policy;
  for (const v1::PolicyRule& from : message.rules()) {
    PolicyRule& rule = policy.emplace_back(PolicyRule{from.beams()});
    ReadSettings(from, rule);
    for (const v1::FrequencyRange& range : from.ignored()) {
      rule.ignored.push_back({range.low_mhz(), range.high_mhz()});
    }
  }
  return policy;
}

v1::Policy ToProto(const Policy& policy) {
  v1::Policy message;
  for (const PolicyRule& from : policy) {
    v1::PolicyRule& rule = *message.add_rules();
    rule.set_beams(from.beams);
    WriteSettings(from, rule);
    for (const auto& [low, high] : from.ignored) {
      v1::FrequencyRange& range = *rule.add_ignored();
      range.set_low_mhz(low);
      range.set_high_mhz(high);
    }
  }
  return message;
}

v1::ComputeMaskRequest ToProto(const MaskRequest& request) {
  v1::ComputeMaskRequest message;
  message.set_beam(request.beam);
  message.set_sequence(request.sequence);
  *message.mutable_options() = ToProto(request.options);
  if (request.band) {
    v1::Band& band = *message.mutable_band();
    band.set_first_channel_mhz(request.band->first_channel_mhz);
    band.set_channel_width_mhz(request.band->channel_width_mhz);
  }
  for (const auto& [values, statistic] : request.spectra) {
    v1::Spectrum& spectrum = *message.add_spectra();
    spectrum.mutable_values()->Add(values.begin(), values.end());
    if (statistic) {
      spectrum.set_statistic(static_cast<v1::Statistic>(*statistic));
    }
  }
  if (request.block) {
    const auto& [channels, sample_type, layout, data] = *request.block;
    v1::Block& block = *message.mutable_block();
    block.set_channels(channels);
    block.set_sample_type(static_cast<v1::SampleType>(sample_type));
    block.set_layout(static_cast<v1::Layout>(layout));
    if (request.block->row_stride == 0) {
      block.set_data(data.data(), data.size());
    } else if (const auto samples = CountSamples(*request.block);
               samples.ok()) {
      CopySamples(*request.block, *samples, 0, *samples, *block.mutable_data());
    }
  }
  message.set_pointing(request.pointing);
  message.set_memory(request.memory);
  message.set_samples(request.samples);
  message.mutable_zero_dm()->Add(request.zero_dm.begin(),
                                 request.zero_dm.end());
  message.mutable_means()->Add(request.means.begin(), request.means.end());
  message.mutable_saturated_channels()->Add(request.saturated_channels.begin(),
                                            request.saturated_channels.end());
  if (request.bursts) *message.mutable_bursts() = ToProto(*request.bursts);
  message.set_lost_samples(request.lost_samples);
  message.set_lost_spectra(request.lost_spectra);
  return message;
}

v1::ComputeMaskResponse ToProto(const MaskResult& result) {
  v1::ComputeMaskResponse message;
  message.set_beam(result.beam);
  message.set_sequence(result.sequence);
  message.set_mask(result.mask.data(), result.mask.size());
  message.set_masked_count(result.masked_count());
  message.set_masked_fraction(result.masked_fraction());
  *message.mutable_applied() = ToProto(result.applied);
  message.set_discard(result.discard);
  message.set_samples(result.samples);
  for (const auto& [first, last] : result.masked_samples) {
    v1::SampleInterval& range = *message.add_masked_samples();
    range.set_first(first);
    range.set_last(last);
  }
  message.set_memory(result.memory);
  message.set_lost_samples(result.lost_samples);
  message.set_lost_spectra(result.lost_spectra);
  WritePulses(result.kept_pulses, *message.mutable_kept_pulses());
  return message;
}

absl::Status FromGrpc(const grpc::Status& status) {
  return {static_cast<absl::StatusCode>(status.error_code()),
          status.error_message()};
}

grpc::Status ToGrpc(const absl::Status& status) {
  return {static_cast<grpc::StatusCode>(status.code()),
          std::string(status.message())};
}

}  // namespace iqrm
