#include "tests/support/plain_statistics.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

namespace iqrm {

Channels RandomChannels(const SampleRange& range, size_t count, size_t samples,
                        std::mt19937_64& random) {
  std::uniform_real_distribution<double> anywhere(range.low, range.high);
  Channels channels(count, std::vector<double>(samples));
  for (std::vector<double>& channel : channels) {
    const int shape = random() % 8;
    for (double& sample : channel) {
      const double value = anywhere(random);
      sample = shape == 0   ? range.low
               : shape == 1 ? range.high - (random() % 50 == 0)
               : shape == 2 ? range.low + (random() % 50 == 0)
               : shape == 3 ? (random() % 3 ? range.low : range.high)
               : range.type == SampleType::kFloat32 ? static_cast<float>(value)
                                                    : std::round(value);
    }
  }
  return channels;
}

double PlainStatistic(Statistic statistic, const std::vector<double>& samples) {
  const double n = samples.size();
  const double mean = std::accumulate(samples.begin(), samples.end(), 0.0L) / n;
  const auto moment = [&](int power) {
    double sum = 0;
    for (const double sample : samples) {
      double term = 1;
      for (int i = 0; i < power; ++i) term *= sample - mean;
      sum += term;
    }
    return sum / n;
  };
  const double variance = moment(2);
  switch (statistic) {
    case Statistic::kStd:
      return std::sqrt(variance);
    case Statistic::kAcf1: {
      double sum = 0;
      for (size_t i = 0; i + 1 < samples.size(); ++i) {
        sum += (samples[i + 1] - mean) * (samples[i] - mean);
      }
      return std::abs(sum) / (n * variance);
    }
    case Statistic::kSkew:
      return std::abs(moment(3) / std::pow(variance, 1.5));
    case Statistic::kKurtosis:
      return std::abs(moment(4) / (variance * variance) - 3);
  }
  return NAN;
}

std::vector<std::byte> Pack(const Channels& channels, SampleType type,
                            Layout layout, size_t begin, size_t end) {
  const size_t samples = std::min(end, channels[0].size()) - begin;
  const size_t bits = BitsPerSample(type);
  std::vector<std::byte> data((channels.size() * samples * bits + 7) / 8);
  for (size_t c = 0; c < channels.size(); ++c) {
    for (size_t t = 0; t < samples; ++t) {
      const double value = channels[c][begin + t];
      const uint32_t raw =
          type == SampleType::kFloat32
              ? std::bit_cast<uint32_t>(static_cast<float>(value))
              : static_cast<int32_t>(value);
      const size_t index = layout == Layout::kTimeMajor
                               ? t * channels.size() + c
                               : c * samples + t;
      for (size_t b = 0, at = index * bits; b < bits; ++b, ++at) {
        data[at / 8] |= static_cast<std::byte>((raw >> b & 1) << at % 8);
      }
    }
  }
  return data;
}

}  // namespace iqrm
