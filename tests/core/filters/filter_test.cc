// The filters' kernels against plain loops, and what the filters promise.

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <numbers>
#include <numeric>
#include <random>
#include <span>
#include <vector>

#include "core/filters/ripple.h"
#include "gmock/gmock.h"
#include "iqrm/replace.h"
#include "tests/support/every_target.h"
#include "tests/support/plain_statistics.h"

namespace iqrm {
namespace {

constexpr size_t kChannels = 96, kBlock = 4096;
constexpr double kLevel = 100, kSigma = 10;

double Mean(std::span<const double> values) {
  return std::accumulate(values.begin(), values.end(), 0.) / values.size();
}

// Samples as a node holds them: with `padding`, each row starts on a byte, and
// is followed by so many more.
class Stored {
 public:
  Stored(const Channels& channels, SampleType type, Layout layout,
         size_t padding = 0)
      : shape_{static_cast<uint32_t>(channels.size()), type, layout} {
    if (padding == 0) bytes_ = Pack(channels, type, layout);
    const bool time_major = layout == Layout::kTimeMajor;
    const size_t rows = time_major ? channels[0].size() : channels.size();
    for (size_t row = 0; padding > 0 && row < rows; ++row) {
      auto part = time_major ? Pack(channels, type, layout, row, row + 1)
                             : Pack({channels[row]}, type, layout);
      part.resize(part.size() + padding, std::byte{0xA5});
      shape_.row_stride = part.size();
      bytes_.insert(bytes_.end(), part.begin(), part.end());
    }
  }

  MutableBlock block() {
    shape_.data = bytes_;
    return shape_;
  }
  const std::vector<std::byte>& bytes() const { return bytes_; }

 private:
  MutableBlock shape_;
  std::vector<std::byte> bytes_;
};

void PlainSubtract(const Ripple& ripple, const SampleRange& range,
                   Channels& channels) {
  for (size_t i = 0; i < ripple.amplitudes.size(); ++i) {
    const size_t c = ripple.first_channel + i;
    for (size_t t = 0; t < ripple.series.size(); ++t) {
      const float part = ripple.amplitudes[i] * ripple.series[t];
      const double turn = std::fmod(c / std::numbers::phi + t / 1024., 1);
      double& sample = channels[c][t];
      sample = range.type == SampleType::kFloat32
                   ? static_cast<float>(sample - part)
                   : std::clamp(sample - std::floor(part + turn), range.low,
                                range.high);
    }
  }
}

IQRM_ON_EVERY_TARGET(RippleTest);

TEST_P(RippleTest, KernelsAreTheirPlainTwins) {
  std::mt19937_64 random(3);
  // Multiples of 1/8 keep the products exact.
  const auto eighths = [&](size_t count) {
    std::vector<float> values(count);
    for (float& value : values) value = random() % 41 / 8. - 2.5;
    return values;
  };
  for (int round = 0; round < 192; ++round) {
    SCOPED_TRACE(round);
    const SampleRange& range = kSampleRanges[round % 8];
    const Layout layout = kLayouts[round / 8 % 2];
    const size_t count = 9 + random() % 140, samples = 9 + random() % 140;
    const size_t padding = round / 16 % 3;
    Channels channels = RandomChannels(range, count, samples, random);
    Stored stored(channels, range.type, layout, padding);
    const size_t first = random() % 5;
    const Ripple ripple{first, eighths(count - first - random() % 4),
                        eighths(samples)};

    const std::vector<float> means = eighths(count);
    const std::vector<float> sums =
        Covary(stored.block(), means, ripple.series);
    for (size_t c = 0; c < count; ++c) {
      double sum = 0, size = 0;
      for (size_t t = 0; t < samples; ++t) {
        const double term = (channels[c][t] - means[c]) * ripple.series[t];
        sum += term;
        size += std::abs(term);
      }
      ASSERT_NEAR(sums[c], sum, 1e-5 * size);
    }

    Subtract(stored.block(), {&ripple, 1});
    PlainSubtract(ripple, range, channels);
    ASSERT_EQ(stored.bytes(),
              Stored(channels, range.type, layout, padding).bytes());
  }
}

// Whole-numbered noise, to which `added(channel, time)` sigmas are added.
template <typename Function>
Channels Sky(size_t samples, Function added) {
  std::mt19937_64 random(5);
  std::normal_distribution<double> gaussian;
  Channels channels(kChannels, std::vector<double>(samples));
  for (size_t c = 0; c < kChannels; ++c) {
    for (size_t t = 0; t < samples; ++t) {
      channels[c][t] =
          std::round(kLevel + kSigma * (gaussian(random) + added(c, t)));
    }
  }
  return channels;
}

double Nothing(size_t, size_t) { return 0; }
double Hum(size_t, size_t t) { return .3 * std::sin(t / 50.); }

struct Filtered {
  Channels channels;
  double most_removed = 0;
};

Filtered Clean(const Channels& channels, Filter filter, size_t block = kBlock,
               MaskResult result = {}, SampleType type = SampleType::kUint8,
               double fill = 7) {
  result.mask.resize(channels.size());
  Cleaner cleaner;
  Filtered out{Channels(channels.size())};
  for (size_t t = 0; t < channels[0].size(); t += block) {
    const size_t samples = std::min(block, channels[0].size() - t);
    auto bytes = Pack(channels, type, Layout::kChannelMajor, t, t + samples);
    const absl::Status status =
        cleaner.Clean({static_cast<uint32_t>(channels.size()), type,
                       Layout::kChannelMajor, bytes},
                      result, {Replacement::kConstant, fill, 0, filter});
    EXPECT_TRUE(status.ok()) << status;
    out.most_removed = std::max(out.most_removed, cleaner.removed());
    std::vector<float> row(samples);
    for (size_t c = 0; c < channels.size(); ++c) {
      UnpackSamples(type, bytes, c * samples, row);
      out.channels[c].insert(out.channels[c].end(), row.begin(), row.end());
    }
  }
  return out;
}

// The mean of every 128 samples of these channels, in sigmas of its noise.
std::vector<double> Baseline(std::span<const std::vector<double>> channels) {
  constexpr size_t kWidth = 128;
  std::vector<double> baseline(channels[0].size() / kWidth);
  for (const std::vector<double>& channel : channels) {
    for (size_t t = 0; t < baseline.size() * kWidth; ++t) {
      baseline[t / kWidth] +=
          (channel[t] - kLevel) / kSigma / std::sqrt(kWidth * channels.size());
    }
  }
  return baseline;
}

double Spread(std::span<const std::vector<double>> channels) {
  return PlainStatistic(Statistic::kStd, Baseline(channels));
}

TEST(AutoFilterTest, LeavesCleanNoiseAsItWas) {
  const Channels sky = Sky(4 * kBlock + 10, Nothing);
  for (const size_t block : {kBlock, 5 * kBlock, size_t{100}}) {
    const Filtered out = Clean(sky, Filter::kAuto, block);
    EXPECT_EQ(out.most_removed, 0) << block;
    EXPECT_TRUE(out.channels == sky) << block;
  }
}

TEST(AutoFilterTest, RemovesEachSubbandsOwnRipple) {
  const Channels sky = Sky(kBlock, [](size_t c, size_t t) {
    return c < 32 ? Hum(c, t) : c < 48 ? Hum(c, t / 3 + 70) : 0;
  });
  const Channels out = Clean(sky, Filter::kAuto).channels;
  for (const size_t first : {0, 32}) {
    EXPECT_GT(Spread(std::span(sky).subspan(first, 16)), 5);
    EXPECT_LT(Spread(std::span(out).subspan(first, 16)), 1.3);
  }
  EXPECT_NEAR(Spread(std::span(out).subspan(48)),
              Spread(std::span(sky).subspan(48)), .15);
}

TEST(AutoFilterTest, TakesNoPulseOfZeroDmForRipple) {
  const Channels sky =
      Sky(kBlock, [](size_t, size_t t) { return t % 1000 < 8 ? 4. : 0; });
  const Channels out = Clean(sky, Filter::kAuto).channels;
  double height = 0;
  for (const auto& channel : out) height += Mean({&channel[2000], 8}) - kLevel;
  EXPECT_GT(height / kChannels / kSigma, .95 * 4);
}

TEST(ZeroDmFilterTest, GivesEachChannelItsOwnCoefficient) {
  const Channels sky =
      Sky(kBlock, [](size_t c, size_t t) { return c % 3 * Hum(c, t) * 4; });
  const Filtered out =
      Clean(sky, Filter::kZeroDm, kBlock, {}, SampleType::kFloat32);
  for (const auto& channel : out.channels) {
    EXPECT_NEAR(PlainStatistic(Statistic::kStd, channel), kSigma, .5);
  }
  EXPECT_LT(Spread(out.channels), 1e-3);
  // The hum has (0 + 1 + 4) / 3 × 1.2² / 2 = 1.2 of the variance's 2.2.
  EXPECT_NEAR(out.most_removed, std::sqrt(1.2 / 2.2), .01);
}

using FilterTest = testing::TestWithParam<Filter>;
INSTANTIATE_TEST_SUITE_P(Both, FilterTest,
                         testing::Values(Filter::kAuto, Filter::kZeroDm));

TEST_P(FilterTest, RemovesARippleOfUnderHalfACountAndKeepsTheLevels) {
  Channels sky = Sky(kBlock, Hum);
  for (auto& channel : sky) {
    for (double& sample : channel) {
      sample = std::round(kLevel + (sample - kLevel) / 9);
    }
  }
  const Channels out = Clean(sky, GetParam()).channels;
  EXPECT_LT(Spread(out), Spread(sky) / 12);
  for (size_t c = 0; c < kChannels; ++c) {
    EXPECT_NEAR(Mean(out[c]), Mean(sky[c]), .05);
  }
}

TEST_P(FilterTest, LeavesNoSeamBetweenBlocks) {
  // From one block's mean to the next, the baseline would jump by 45 sigmas.
  const Channels sky = Sky(4 * kBlock + 130, [](size_t c, size_t t) {
    return Hum(c, t) + t * 1e-4;
  });
  for (const size_t block : {kBlock, size_t{1024}}) {
    const std::vector<double> baseline =
        Baseline(Clean(sky, GetParam(), block).channels);
    for (size_t i = 1; i < baseline.size(); ++i) {
      EXPECT_NEAR(baseline[i], baseline[i - 1], 5) << block << " " << i;
    }
    // It lags, but follows.
    EXPECT_GT(baseline.back(), 120) << block;
  }
}

TEST_P(FilterTest, NeitherReadsNorChangesWhatWasFilledIn) {
  MaskResult result{.mask = std::vector<uint8_t>(kChannels)};
  result.mask[0] = 1;
  result.masked_samples = {{1024, 2047}};
  const Channels sky = Sky(kBlock, Hum);
  Channels out = Clean(sky, GetParam(), kBlock, result).channels;
  Channels other =
      Clean(sky, GetParam(), kBlock, result, SampleType::kUint8, 250).channels;
  for (size_t c = 1; c < kChannels; ++c) {
    std::fill_n(&other[c][1024], 1024, 7);
    ASSERT_TRUE(other[c] == out[c]) << c;
  }
  EXPECT_THAT(out[0], testing::Each(7));
  for (auto& channel : out) {
    ASSERT_THAT(std::vector(&channel[1024], &channel[2048]), testing::Each(7));
    channel.erase(channel.begin() + 1024, channel.begin() + 2048);
  }
  EXPECT_LT(Spread(std::span(out).subspan(1)), Spread(sky) / 4);
  EXPECT_NEAR(Mean(out[1]), kLevel, 1);
}

TEST_P(FilterTest, WorksAroundALossThatReplaceMaskedLeaves) {
  Channels sky = Sky(kBlock, Hum);
  for (auto& channel : sky) channel[500] = NAN;
  Stored stored(sky, SampleType::kFloat32, Layout::kChannelMajor);
  ASSERT_TRUE(ReplaceMasked(stored.block(), std::vector<uint8_t>(kChannels),
                            {.filter = GetParam()})
                  .ok());
  Channels out = sky;
  std::vector<float> row(kBlock);
  for (size_t c = 0; c < kChannels; ++c) {
    UnpackSamples(SampleType::kFloat32, stored.bytes(), c * kBlock, row);
    ASSERT_TRUE(std::isnan(row[500]));
    out[c].assign(row.begin(), row.end());
    out[c][500] = sky[c][500] = kLevel;
  }
  EXPECT_LT(Spread(out), Spread(sky) / 4);
}

TEST_P(FilterTest, GivesTheSameInEachLayoutAndStride) {
  const Channels sky = Sky(kBlock, Hum);
  const Channels expected = Clean(sky, GetParam()).channels;
  for (const size_t padding : {0, 3}) {
    Stored stored(sky, SampleType::kUint8, Layout::kTimeMajor, padding);
    ASSERT_TRUE(ReplaceMasked(stored.block(), std::vector<uint8_t>(kChannels),
                              {.filter = GetParam()})
                    .ok());
    const Stored wanted(expected, SampleType::kUint8, Layout::kTimeMajor,
                        padding);
    EXPECT_TRUE(stored.bytes() == wanted.bytes());
  }
}

TEST_P(FilterTest, KeepsAnyBlockFinite) {
  std::mt19937_64 random(7);
  for (int round = 0; round < 300; ++round) {
    Channels sky = RandomChannels(kSampleRanges[7], 1 + random() % 30,
                                  1 + random() % 300, random);
    const double scale = std::pow(10, round % 3 * 30 - 30);
    for (auto& channel : sky) {
      for (double& sample : channel) sample *= scale;
    }
    const Filtered out =
        Clean(sky, GetParam(), 1 + random() % 200, {}, SampleType::kFloat32);
    for (const auto& channel : out.channels) {
      ASSERT_TRUE(std::isfinite(Mean(channel))) << round;
    }
  }
}

TEST(FilterOptionTest, AnUnknownOneIsRefused) {
  Stored stored(Sky(8, Nothing), SampleType::kUint8, Layout::kTimeMajor);
  EXPECT_EQ(ReplaceMasked(stored.block(), std::vector<uint8_t>(kChannels),
                          {.filter = static_cast<Filter>(3)}),
            absl::InvalidArgumentError("filter: unknown value 3"));
}

}  // namespace
}  // namespace iqrm
