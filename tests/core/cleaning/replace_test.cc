#include "iqrm/replace.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <random>

#include "gmock/gmock.h"
#include "iqrm/mask.h"
#include "tests/support/every_target.h"
#include "tests/support/plain_statistics.h"

namespace iqrm {
namespace {

IQRM_ON_EVERY_TARGET(ReplaceTest);

double PlainMedian(std::vector<double> samples) {
  std::sort(samples.begin(), samples.end());
  return (samples[(samples.size() - 1) / 2] + samples[samples.size() / 2]) / 2;
}

TEST_P(ReplaceTest, TheMedianAgreesWithThePlainTwin) {
  std::mt19937_64 random(1);
  for (int round = 0; round < 320; ++round) {
    const SampleRange& range = kSampleRanges[round % 8];
    const Layout layout = kLayouts[round / 8 % 2];
    const uint32_t count =
        random() % 2 ? 8 * (1 + random() % 20) : 8 + random() % 150;
    Channels channels =
        RandomChannels(range, count, 1 + random() % 600, random);
    std::vector<std::byte> data = Pack(channels, range.type, layout);

    // With few channels left, an error in one median shows in their mean.
    std::vector<uint8_t> mask(count, round % 3 == 0 ? kOutlier : 0);
    for (int i = 0; i < 3; ++i) mask[random() % count] ^= kOutlier;
    std::vector<double> varying, constant;
    for (size_t c = 0; c < count; ++c) {
      if (mask[c]) continue;
      const auto [low, high] = std::ranges::minmax(channels[c]);
      (low < high ? varying : constant).push_back(PlainMedian(channels[c]));
    }
    const std::vector<double>& medians = varying.empty() ? constant : varying;
    const double sum = std::accumulate(medians.begin(), medians.end(), 0.);
    const double kept = medians.size();
    const double level =
        range.type == SampleType::kFloat32 ? sum / kept : std::rint(sum / kept);
    for (size_t c = 0; c < count; ++c) {
      if (mask[c]) std::fill(channels[c].begin(), channels[c].end(), level);
    }
    ASSERT_TRUE(ReplaceMasked({count, range.type, layout, data}, mask).ok());
    ASSERT_EQ(data, Pack(channels, range.type, layout)) << "round " << round;
  }
}

TEST(CleanerTest, RemembersEachChannelsLevelAndFollowsTheGain) {
  Cleaner cleaner;
  const auto clean = [&](std::vector<float> samples, const MaskResult& result) {
    EXPECT_TRUE(cleaner
                    .Clean({3, SampleType::kFloat32, Layout::kChannelMajor,
                            std::as_writable_bytes(std::span(samples))},
                           result)
                    .ok());
    return samples;
  };
  const auto near = [](const std::vector<float>& expected) {
    return testing::Pointwise(testing::FloatNear(1e-4), expected);
  };
  EXPECT_THAT(clean({9, 11, 99, 49, 51, 99, 19, 21, 99},
                    {.mask = {0, 0, 0}, .masked_samples = {{2, 2}}}),
              near({9, 11, 10, 49, 51, 50, 19, 21, 20}));
  EXPECT_THAT(clean({20, 20, 20, 900, NAN, 0, 40, 40, 40}, {.mask = {0, 1, 0}}),
              near({20, 20, 20, 100, 100, 100, 40, 40, 40}));
}

TEST(CleanerTest, RoundedLevelsAddUpToTheTrueOnes) {
  constexpr uint32_t kChannels = 100;
  std::vector<std::byte> data(2 * kChannels, std::byte{10});
  std::fill_n(data.begin(), kChannels, std::byte{11});
  ASSERT_TRUE(ReplaceMasked({.channels = kChannels, .data = data},
                            std::vector<uint8_t>(kChannels, 1),
                            {Replacement::kLevel})
                  .ok());
  EXPECT_EQ(std::count(data.begin(), data.begin() + kChannels, std::byte{11}),
            kChannels / 2);
}

TEST(CleanerTest, RefusesSamplesOutsideTheBlock) {
  std::vector<std::byte> data(8);
  EXPECT_EQ(Cleaner()
                .Clean({.channels = 2, .data = data},
                       {.mask = {0, 0}, .masked_samples = {{3, 4}}})
                .message(),
            "masked_samples: 3 to 4 is out of order, or not within the block's "
            "4 samples");
}

TEST(ReplaceMaskedTest, LeavesNoNanInAMaskedChannel) {
  for (const Replacement policy :
       {Replacement::kMedian, Replacement::kNoise, Replacement::kLevel}) {
    std::vector<float> samples = {NAN, NAN, 4, NAN, NAN, 4};
    const MutableBlock block{3, SampleType::kFloat32, Layout::kTimeMajor,
                             std::as_writable_bytes(std::span(samples))};
    ASSERT_TRUE(
        ReplaceMasked(block, std::vector<uint8_t>{1, 0, 0}, {policy}).ok());
    EXPECT_EQ(samples[0], 4);

    std::fill(samples.begin(), samples.end(), NAN);
    ASSERT_TRUE(
        ReplaceMasked(block, std::vector<uint8_t>{1, 1, 1}, {policy}).ok());
    EXPECT_EQ(samples, std::vector<float>(6));
  }
}

// No C++ library has a say in it.
TEST(ReplaceMaskedTest, TheNoiseOfASeedIsFixed) {
  std::vector<int16_t> samples = {-1000, 0, 1000, 0, -1000, 0, 1000, 0};
  ASSERT_TRUE(ReplaceMasked({2, SampleType::kInt16, Layout::kTimeMajor,
                             std::as_writable_bytes(std::span(samples))},
                            std::vector<uint8_t>{0, 1},
                            {Replacement::kNoise, 0, 5})
                  .ok());
  EXPECT_THAT(samples, testing::ElementsAre(-1000, -25, 1000, -695, -1000,
                                            -1456, 1000, -1443));
}

TEST(ReplaceMaskedTest, RefusesAMaskOfAnotherSizeAndANanValue) {
  std::vector<std::byte> data(8);
  const MutableBlock block{.channels = 4, .data = data};
  EXPECT_EQ(ReplaceMasked(block, std::vector<uint8_t>(3)).message(),
            "mask: has 3 channels, and the block 4");
  EXPECT_EQ(
      ReplaceMasked(block, std::vector<uint8_t>(4), {.value = NAN}).message(),
      "value: must be finite");
}

}  // namespace
}  // namespace iqrm
