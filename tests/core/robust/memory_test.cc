#include "core/robust/memory.h"

#include <cstring>
#include <fstream>
#include <functional>

#include "gmock/gmock.h"
#include "tests/support/robust_scene.h"
#include "tests/support/test_data.h"

namespace iqrm {
namespace {

using testing::HasSubstr;

class MemoryTest : public testing::Test {
 protected:
  // Most of this block is spoiled, which only the memory can tell.
  MaskRequest Remembering() const {
    MaskRequest request = scene_.Request(4);
    request.memory = memory_;
    return request;
  }

  static bool Remembers(MaskRequest request) {
    const MaskResult with = ComputeMask(request).value();
    request.memory.clear();
    return with != ComputeMask(request).value();
  }

  const RobustScene scene_;
  const std::string memory_ = scene_.Results()[3].memory;
};

TEST_F(MemoryTest, IsResetByAnythingThatChangesTheLevels) {
  const std::function<void(MaskRequest&)> resets[] = {
      [](auto& r) { r.pointing = "J0534+2200"; },
      [](auto& r) { r.beam = "c"; },
      [](auto& r) { r.band->first_channel_mhz += 1; },
      [](auto& r) { r.band.reset(); },
      [](auto& r) { r.block->channels /= 2; },
      [](auto& r) { r.options.statistics = {Statistic::kSkew}; },
      [](auto& r) {
        r.options.statistics = {Statistic::kStd, Statistic::kAcf1};
      }};
  for (const auto& change : resets) {
    MaskRequest request = Remembering();
    change(request);
    EXPECT_FALSE(Remembers(request)) << &change - resets;
  }
  MaskRequest request = Remembering();
  request.options = {
      .threshold = 4, .ignored_channels = {3}, .method = Method::kRobust};
  EXPECT_TRUE(Remembers(request));
}

TEST_F(MemoryTest, IsEightBytesAChannel) {
  EXPECT_LT(memory_.size(), 8 * RobustScene::kChannels + 64);
}

TEST_F(MemoryTest, AnyDamageIsRefused) {
  for (size_t at = 0; at < memory_.size(); ++at) {
    MaskRequest request = Remembering();
    request.memory[at] ^= 1 << at % 8;
    const absl::Status status = ValidateRequest(request);
    ASSERT_TRUE(absl::IsInvalidArgument(status)) << at;
    ASSERT_THAT(std::string(status.message()), HasSubstr("memory: is damaged"));
    ASSERT_EQ(ValidateMemory(memory_.substr(0, at)).ok(), at == 0);
  }
}

TEST_F(MemoryTest, AForgeryWithARightChecksumIsRefused) {
  MaskRequest request = Remembering();
  ASSERT_TRUE(ReduceBlock(request).ok());
  const std::function<void(Baseline&)> forgeries[] = {
      [](auto& b) { b.channels[9].level = NAN; },
      [](auto& b) { b.noise[1] = 0; }, [](auto& b) { b.scale = Scale{3}; },
      [](auto& b) { b.noise.pop_back(); }};
  for (const auto& forge : forgeries) {
    BeamMemory memory = Recall(request);
    ASSERT_EQ(Encode(memory), memory_);
    forge(memory.baselines[0]);
    EXPECT_TRUE(absl::IsInvalidArgument(ValidateMemory(Encode(memory))))
        << &forge - forgeries;
  }
}

TEST_F(MemoryTest, OneOfAnotherVersionIsForgotten) {
  MaskRequest request = Remembering();
  request.memory[8] = 2;
  request.memory += "more";
  Seal(request.memory);
  EXPECT_FALSE(Remembers(request));
}

// Nodes hold memories across an upgrade of the service.
TEST(StoredMemoryTest, VersionOneStillOpens) {
  std::ifstream file(SourceDirectory() / "tests/data/memory_v1.bin",
                     std::ios::binary);
  std::vector<float> values(64, 8);
  std::fill_n(values.begin(), 56, 16);
  const MaskResult result =
      ComputeMask({.options = {.method = Method::kRobust},
                   .spectra = {{values}},
                   .memory = {std::istreambuf_iterator<char>(file), {}}})
          .value();
  EXPECT_EQ(result.masked_count(), 56);
}

}  // namespace
}  // namespace iqrm
