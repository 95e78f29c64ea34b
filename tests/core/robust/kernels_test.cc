// The robust method's vector code against plain loops, on every target.

#include <algorithm>
#include <cmath>

#include "core/robust/ranks.h"
#include "core/robust/zero_dm.h"
#include "gmock/gmock.h"
#include "tests/support/every_target.h"
#include "tests/support/plain_statistics.h"

namespace iqrm {
namespace {

IQRM_ON_EVERY_TARGET(RobustKernelsTest);

// The values within `reach` of value i in ascending order, cut or mirrored at
// the ends.
std::vector<float> Window(const std::vector<float>& values, int i, int reach,
                          bool mirror) {
  const int last = values.size() - 1;
  std::vector<float> window;
  for (int k = i - reach; k <= i + reach; ++k) {
    int at = k;
    while (mirror && (at < 0 || at > last)) at = at < 0 ? -at : 2 * last - at;
    if (at >= 0 && at <= last) window.push_back(values[at]);
  }
  std::sort(window.begin(), window.end());
  return window;
}

TEST_P(RobustKernelsTest, RanksAgreeWithSorting) {
  std::mt19937_64 random(1);
  for (size_t n = 2; n < 400; n += 1 + n / 8) {
    std::vector<float> values(n);
    for (float& value : values) value = random() % (n % 2 ? 10 : 10'000);
    const int reach = random() % (n + 5);
    const std::vector<float> quartile = RunningQuartile(values),
                             median = RunningMedian(values),
                             low = RunningMin(values, reach),
                             high = RunningMax(values, reach);
    for (size_t i = 0; i < n; ++i) {
      const std::vector<float> mirrored = Window(values, i, 7, true),
                               cut = Window(values, i, reach, false);
      ASSERT_EQ(std::tuple(quartile[i], median[i], low[i], high[i]),
                std::tuple(mirrored[3], mirrored[7], cut.front(), cut.back()))
          << i << " of " << n;
    }
    const std::vector<float> sorted = Window(values, 0, n, false);
    values.insert(values.begin() + random() % n, 3, NAN);
    for (const double share : {0., .03, .5, .99}) {
      ASSERT_EQ(Quantile(values, share), sorted[share * n]);
    }
  }
  EXPECT_EQ(Quantile(std::vector<float>(40, NAN), .5, 7), 7);
}

TEST_P(RobustKernelsTest, TheZeroDmSeriesIsTheSumOfTheKeptChannels) {
  std::mt19937_64 random(2);
  for (int round = 0; round < 320; ++round) {
    const SampleRange& range = kSampleRanges[round % 8];
    const Layout layout =
        round / 8 % 2 ? Layout::kTimeMajor : Layout::kChannelMajor;
    const uint32_t count =
        round / 16 % 2 ? 8 * (1 + random() % 170) : 8 + random() % 150;
    const size_t samples =
        round / 32 % 2 ? 16 + 8 * (random() % 9) : 9 + random() % 70;
    Channels channels = RandomChannels(range, count, samples, random);
    std::vector<uint32_t> kept;
    for (uint32_t c = 0; c < count; ++c) {
      if (c == 5 || random() % 8 < round % 7 + 1U) {
        kept.push_back(c);
      } else if (range.type == SampleType::kFloat32) {
        channels[c][3] = NAN;
      }
    }
    const auto head = Pack(channels, range.type, layout, 0, 8),
               tail = Pack(channels, range.type, layout, 8);
    const Block pieces[] = {{count, range.type, layout, head},
                            {count, range.type, layout, tail}};

    std::vector<float> expected;
    const size_t subbands = std::min(kZeroDmSubbands, kept.size());
    for (size_t s = 0; s < subbands; ++s) {
      for (size_t t = 0; t < samples; ++t) {
        double sum = 0;
        for (size_t k = s * kept.size() / subbands;
             k < (s + 1) * kept.size() / subbands; ++k) {
          sum += channels[kept[k]][t] - channels[kept[k]][0];
        }
        expected.push_back(sum);
      }
    }
    ASSERT_THAT(SumZeroDm(pieces, kept),
                testing::Pointwise(testing::FloatEq(), expected))
        << "round " << round;
  }
}

}  // namespace
}  // namespace iqrm
