#include "proto/conversions.h"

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
              Same(kUndefined, v1::REASON_UNDEFINED));

MaskOptions FromProto(const v1::Options& message) {
  MaskOptions options;
  if (message.has_radius()) options.radius = message.radius();
  if (message.has_threshold()) options.threshold = message.threshold();
  options.ignored_channels.assign(message.ignored_channels().begin(),
                                  message.ignored_channels().end());
  for (const int statistic : message.statistics()) {
    options.statistics.push_back(Statistic{statistic});
  }
  return options;
}

v1::Options ToProto(const MaskOptions& options) {
  v1::Options message;
  if (options.radius) message.set_radius(*options.radius);
  if (options.threshold) message.set_threshold(*options.threshold);
  message.mutable_ignored_channels()->Add(options.ignored_channels.begin(),
                                          options.ignored_channels.end());
  for (const Statistic statistic : options.statistics) {
    message.add_statistics(static_cast<v1::Statistic>(statistic));
  }
  return message;
}

}  // namespace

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
  return request;
}

MaskResult FromProto(const v1::ComputeMaskResponse& message) {
  const auto* mask = reinterpret_cast<const uint8_t*>(message.mask().data());
  return {.beam = message.beam(),
          .sequence = message.sequence(),
          .mask = {mask, mask + message.mask().size()},
          .applied = FromProto(message.applied())};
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
    if (from.has_radius()) rule.radius = from.radius();
    if (from.has_threshold()) rule.threshold = from.threshold();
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
    if (from.radius) rule.set_radius(*from.radius);
    if (from.threshold) rule.set_threshold(*from.threshold);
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
    block.set_data(data.data(), data.size());
  }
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
