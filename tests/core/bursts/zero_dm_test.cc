// The zero-DM series against plain loops, on every target.

#include "core/bursts/zero_dm.h"

#include <algorithm>
#include <cmath>

#include "gmock/gmock.h"
#include "tests/support/every_target.h"
#include "tests/support/plain_statistics.h"

namespace iqrm {
namespace {

IQRM_ON_EVERY_TARGET(ZeroDmTest);

TEST_P(ZeroDmTest, IsTheSumOfTheKeptChannels) {
  std::mt19937_64 random(2);
  for (int round = 0; round < 320; ++round) {
    const SampleRange& range = kSampleRanges[round % 8];
    const Layout layout = kLayouts[round / 8 % 2];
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
    const auto data = Pack(channels, range.type, layout);
    const Survey survey{{count, range.type, layout, data}, samples};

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
    ASSERT_THAT(SumZeroDm(survey, kept),
                testing::Pointwise(testing::FloatEq(), expected))
        << "round " << round;
  }
}

}  // namespace
}  // namespace iqrm
