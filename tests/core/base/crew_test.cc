#include "core/base/crew.h"

#include <cmath>
#include <latch>
#include <new>
#include <random>

#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "iqrm/beam.h"
#include "tests/support/test_data.h"

namespace iqrm {
namespace {

constexpr size_t kPlenty = size_t{1} << 30;

TEST(Crew, SmallBlocksStayOnOneThread) {
  EXPECT_EQ(Crew(16, 256 * 64).threads(), 1);
  EXPECT_EQ(Crew(16, 4096 * 1024).threads(), 16);
}

TEST(Crew, CallsRunAtOnceAlsoAfterASleep) {
  const Crew crew(3, kPlenty);
  for (int round = 0; round < 3; ++round) {
    std::latch all(3);
    ParallelFor(3, [&](size_t) { all.arrive_and_wait(); });
    EXPECT_TRUE(all.try_wait());
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
  }
}

TEST(Crew, EachRowIsVisitedOnceAlsoInALoopWithinALoop) {
  const Crew crew(4, kPlenty);
  for (size_t count = 0; count < 700; ++count) {
    std::vector<int> visits(count);
    ForStretches(count, 1 << 20, [&](Range rows) {
      EXPECT_EQ(rows.begin % 64, 0);
      ParallelFor(rows.size(), [&](size_t i) { ++visits[rows.begin + i]; });
    });
    ASSERT_THAT(visits, testing::Each(1));
  }
}

TEST(Crew, AHelpersExceptionReachesTheCaller) {
  const Crew crew(2, kPlenty);
  std::latch both(2);
  const auto fail = [&, caller = std::this_thread::get_id()](size_t) {
    both.arrive_and_wait();
    if (std::this_thread::get_id() != caller) throw std::bad_alloc();
  };
  EXPECT_THROW(ParallelFor(2, fail), std::bad_alloc);
  EXPECT_NO_THROW(ParallelFor(2, [](size_t) {}));
}

// Odd, so that rows share bytes and leave vectors unfilled.
constexpr size_t kChannels = 333, kSamples = 1608;

// Noise with a ripple, loud channels, a burst, a pulse and a lost sub-band.
std::vector<std::byte> EventfulBlock(SampleType type, Layout layout) {
  const int bits = BitsPerSample(type);
  const float level = std::exp2(std::min(bits, 12) - 2.F),
              sigma = level / 4 + .3;
  std::mt19937 random(bits);
  std::normal_distribution<float> noise;
  std::vector<float> values(kChannels * kSamples);
  for (size_t t = 0; t < kSamples; ++t) {
    for (size_t c = 0; c < kChannels; ++c) {
      const bool is_lit = c >= 40 && c < 70 && t / 8 == c;
      const float sigmas = noise(random) * (c % 37 == 0 ? 3 : 1) +
                           std::sin(t / 9.F) / 3 + 2 * (t == 900) + 12 * is_lit;
      const bool is_lost = t / 100 == 12 && c / 64 == 3;
      values[layout == Layout::kTimeMajor ? t * kChannels + c
                                          : c * kSamples + t] =
          is_lost ? 0 : level + sigma * sigmas;
    }
  }
  std::vector<std::byte> data(values.size() * bits / 8);
  PackSamples(type, values, data, 0);
  return data;
}

TEST(Crew, NeitherThreadsNorInstructionSetsChangeAByte) {
  using enum SampleType;
  size_t turn = 0, pulses = 0;
  for (const SampleType type :
       {kUint1, kUint2, kUint4, kUint8, kInt8, kUint16, kInt16, kFloat32}) {
    for (const Layout layout : {Layout::kTimeMajor, Layout::kChannelMajor}) {
      const std::vector<std::byte> original = EventfulBlock(type, layout);
      const BeamOptions options{
          .mask = {.method = Method::kRobust},
          .replacement = static_cast<Replacement>(turn / 3 % 4),
          .filter = static_cast<Filter>(turn % 3)};
      ++turn;
      const auto cleaned = [&](size_t threads) {
        const Crew crew(threads, kPlenty);
        std::vector<std::byte> data = original;
        const MutableBlock block{kChannels, type, layout, data};
        Beam beam(options);
        EXPECT_TRUE(beam.MaskBlock(block).ok() && beam.Clean(block).ok());
        pulses += beam.result().kept_pulses.size();
        return data;
      };
      const std::vector<std::byte> expected = cleaned(1);
      EXPECT_TRUE(expected != original) << turn;
      size_t threads = 2;
      for (const int64_t target : SimdTargets()) {
        const ScopedSimdTarget scope(target);
        EXPECT_TRUE(cleaned(threads++) == expected) << turn << " on " << target;
      }
    }
  }
  EXPECT_GT(pulses, 0);
}

}  // namespace
}  // namespace iqrm
