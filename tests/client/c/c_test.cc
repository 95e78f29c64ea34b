// The C interface against the C++ one, and on bad input.

#include <cmath>
#include <cstring>
#include <memory>
#include <random>
#include <thread>
#include <vector>

#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "iqrm/iqrm_client.h"
#include "iqrm/replace.h"

namespace iqrm {
namespace {

using ::testing::Each;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

constexpr uint32_t kChannels = 64;
constexpr size_t kSamples = 1024;

using Beam = std::unique_ptr<iqrm_beam, decltype(&iqrm_beam_destroy)>;

Beam NewBeam(int type = IQRM_UINT8, int layout = IQRM_TIME_MAJOR,
             const char* name = "a") {
  iqrm_beam* beam = nullptr;
  EXPECT_EQ(iqrm_beam_create(name, kChannels, type, layout, &beam), IQRM_OK);
  return {beam, iqrm_beam_destroy};
}

// Noise with a loud channel 9, and a broadband burst at sample 500.
std::vector<std::byte> Scene(SampleType type, Layout layout, int seed) {
  const int bits = BitsPerSample(type);
  const float top = bits < 8 ? (1 << bits) - 1 : 120;
  std::mt19937 random(seed);
  std::normal_distribution<float> noise(0, top / 10 + .2);
  std::vector<float> values(kChannels * kSamples);
  for (size_t t = 0; t < kSamples; ++t) {
    for (size_t c = 0; c < kChannels; ++c) {
      values[layout == Layout::kTimeMajor ? t * kChannels + c
                                          : c * kSamples + t] =
          top * (t == 500 ? .8 : .3) + noise(random) * (c == 9 ? 4 : 1);
    }
  }
  std::vector<std::byte> data(values.size() * bits / 8);
  PackSamples(type, values, data, 0);
  return data;
}

std::vector<std::byte> Padded(const std::vector<std::byte>& data,
                              size_t row_bytes, size_t stride) {
  const size_t rows = data.size() / row_bytes;
  std::vector padded((rows - 1) * stride + row_bytes, std::byte{0xEE});
  for (size_t row = 0; row < rows; ++row) {
    std::memcpy(&padded[row * stride], &data[row * row_bytes], row_bytes);
  }
  return padded;
}

// Returns the number of bursts that were found.
size_t ExpectAsInCpp(SampleType type, Layout layout, const char* method,
                     size_t padding) {
  const Beam owner = NewBeam(static_cast<int>(type), static_cast<int>(layout));
  iqrm_beam* const beam = owner.get();
  const uint32_t ignored = 3;
  EXPECT_EQ(iqrm_beam_set_method(beam, method) |
                iqrm_beam_set_statistics(beam, "std,acf1") |
                iqrm_beam_set_radius(beam, 9) |
                iqrm_beam_set_threshold(beam, 2.5) |
                iqrm_beam_set_time_threshold(beam, 4) |
                iqrm_beam_set_ignored(beam, &ignored, 1) |
                iqrm_beam_set_band(beam, 1400, -1) |
                iqrm_beam_set_filter(beam, "zero-dm"),
            IQRM_OK);
  MaskRequest request{.options = {9,
                                  2.5,
                                  {ignored},
                                  {Statistic::kStd, Statistic::kAcf1},
                                  *ParseMethod(method),
                                  4},
                      .band = Band{1400, -1}};
  Cleaner cleaner;
  size_t bursts = 0;
  for (int i = 0; i < 6; ++i) {
    if (i == 4) cleaner = Cleaner();
    request.pointing = i < 4 ? "one" : "another";
    EXPECT_EQ(iqrm_beam_set_pointing(beam, request.pointing.c_str()), IQRM_OK);
    std::vector<std::byte> dense = Scene(type, layout, i);
    const size_t row_bytes =
        dense.size() / (layout == Layout::kTimeMajor ? kSamples : kChannels);
    const size_t stride = row_bytes + padding;
    std::vector<std::byte> data = Padded(dense, row_bytes, stride);
    const MutableBlock block{kChannels, type, layout, dense};
    request.block = block;
    const MaskResult result = ComputeMask(request).value();
    request.memory = result.memory;

    std::vector<uint8_t> mask(kChannels);
    EXPECT_EQ(
        iqrm_beam_mask_block(beam, data.data(), kSamples, stride, mask.data()),
        IQRM_OK);
    EXPECT_EQ(mask, result.mask);
    EXPECT_EQ(iqrm_beam_discarded(beam), result.discard);
    const iqrm_interval* found = nullptr;
    std::vector<SampleInterval> intervals(
        iqrm_beam_masked_samples(beam, &found));
    for (SampleInterval& interval : intervals) {
      interval = {found->first, found->last};
      ++found;
    }
    EXPECT_EQ(intervals, result.masked_samples);
    bursts += intervals.size();

    EXPECT_TRUE(
        cleaner
            .Clean(block, result, {Replacement::kLevel, 0, 0, Filter::kZeroDm})
            .ok());
    EXPECT_EQ(iqrm_beam_clean(beam, data.data(), kSamples, stride), IQRM_OK);
    EXPECT_TRUE(data == Padded(dense, row_bytes, stride));
    EXPECT_EQ(iqrm_beam_removed(beam), cleaner.removed());
  }
  return bursts;
}

TEST(C, MasksAndCleansAsCppDoes) {
  for (int type = IQRM_UINT1; type <= IQRM_FLOAT32; ++type) {
    for (const Layout layout : {Layout::kTimeMajor, Layout::kChannelMajor}) {
      for (const size_t padding : {0, 12}) {
        SCOPED_TRACE(testing::Message() << type << ", padded by " << padding);
        const auto sample_type = static_cast<SampleType>(type);
        EXPECT_EQ(ExpectAsInCpp(sample_type, layout, "iqrm", padding), 0);
        EXPECT_GT(ExpectAsInCpp(sample_type, layout, "robust", padding), 0);
      }
    }
  }
}

TEST(C, MasksASpectrum) {
  const float values[] = {1, 1, 1, 9, 1, 1, NAN, 1};
  uint8_t mask[8];
  ASSERT_EQ(iqrm_mask_spectrum(values, 8, 0, 0, mask), IQRM_OK);
  EXPECT_THAT(mask,
              ElementsAre(0, 0, 0, IQRM_OUTLIER, 0, 0, IQRM_UNDEFINED, 0));
}

TEST(C, CarriesTheMemoryOfSpectra) {
  const Beam beam = NewBeam();
  ASSERT_EQ(iqrm_beam_set_method(beam.get(), "robust"), IQRM_OK);
  ASSERT_EQ(iqrm_beam_set_statistics(beam.get(), "std"), IQRM_OK);
  MaskRequest request{.options = {.method = Method::kRobust}};
  std::mt19937 random(1);
  std::normal_distribution<float> noise(1, .01);
  bool memory_mattered = false;
  for (int i = 0; i < 30; ++i) {
    std::vector<float> values(kChannels);
    for (size_t c = 0; c < kChannels; ++c) {
      values[c] = noise(random) * (i > 20 && c > 20 ? 1.3 : 1);
    }
    std::vector<uint8_t> mask(kChannels);
    ASSERT_EQ(iqrm_beam_mask_spectra(beam.get(), values.data(), 1, mask.data()),
              IQRM_OK);
    request.spectra = {{values, Statistic::kStd}};
    const MaskResult result = ComputeMask(request).value();
    EXPECT_EQ(mask, result.mask);
    request.memory.clear();
    memory_mattered |= ComputeMask(request)->mask != mask;
    request.memory = result.memory;
  }
  EXPECT_TRUE(memory_mattered);
}

TEST(C, MasksManyBeamsAndEachFailsAlone) {
  const Beam a = NewBeam(), b = NewBeam(), c = NewBeam();
  const auto block = Scene(SampleType::kUint8, Layout::kTimeMajor, 1);
  iqrm_beam* beams[] = {a.get(), b.get(), c.get()};
  const void* const data[] = {block.data(), nullptr, block.data()};
  std::vector<uint8_t> alone(kChannels), second(kChannels, 7), third = second;
  uint8_t* const masks[] = {nullptr, second.data(), third.data()};
  int codes[3] = {};
  ASSERT_EQ(
      iqrm_beam_mask_block(b.get(), block.data(), kSamples, 0, alone.data()),
      IQRM_OK);
  EXPECT_EQ(iqrm_beams_mask_blocks(beams, 3, data, kSamples, 0, masks, codes),
            IQRM_INVALID_ARGUMENT);
  EXPECT_STREQ(iqrm_last_error(), "beams[1]: data: is NULL");
  EXPECT_THAT(codes, ElementsAre(IQRM_OK, IQRM_INVALID_ARGUMENT, IQRM_OK));
  EXPECT_THAT(second, Each(7));
  EXPECT_EQ(third, alone);

  beams[2] = a.get();
  EXPECT_NE(iqrm_beams_mask_blocks(beams, 3, data, kSamples, 0, masks, codes),
            IQRM_OK);
  EXPECT_STREQ(iqrm_last_error(), "beams[2]: comes twice");
  EXPECT_THAT(codes, Each(IQRM_INVALID_ARGUMENT));
  EXPECT_EQ(iqrm_beams_mask_spectra(nullptr, 0, nullptr, 1, nullptr, nullptr),
            IQRM_OK);
}

TEST(C, CountsLostSamples) {
  const Beam beam = NewBeam();
  auto data = Scene(SampleType::kUint8, Layout::kTimeMajor, 0);
  std::memset(data.data(), 0, 40 * kChannels);
  for (size_t t = 128; t < 256; ++t) std::memset(&data[t * kChannels], 0, 16);
  ASSERT_EQ(iqrm_beam_mask_block(beam.get(), data.data(), kSamples, 0, nullptr),
            IQRM_OK);
  EXPECT_EQ(iqrm_beam_lost_spectra(beam.get()), 40);
  EXPECT_EQ(iqrm_beam_lost_samples(beam.get()), 40 + 128);
}

TEST(C, GivesEachBeamAndBlockItsOwnNoise) {
  const auto cleaned = [](const Beam& beam) {
    auto data = Scene(SampleType::kUint8, Layout::kTimeMajor, 0);
    EXPECT_EQ(iqrm_beam_set_replacement(beam.get(), "noise", 0, 7), IQRM_OK);
    EXPECT_EQ(
        iqrm_beam_mask_block(beam.get(), data.data(), kSamples, 0, nullptr),
        IQRM_OK);
    EXPECT_EQ(iqrm_beam_clean(beam.get(), data.data(), kSamples, 0), IQRM_OK);
    return data;
  };
  const Beam beam = NewBeam();
  const std::vector<std::byte> first = cleaned(beam);
  EXPECT_TRUE(first == cleaned(NewBeam()));
  EXPECT_FALSE(first == cleaned(beam));
  EXPECT_FALSE(first == cleaned(NewBeam(IQRM_UINT8, IQRM_TIME_MAJOR, "b")));
}

void ExpectError(int code, const char* cause,
                 int expected = IQRM_INVALID_ARGUMENT) {
  EXPECT_EQ(code, expected) << cause;
  EXPECT_THAT(iqrm_last_error(), HasSubstr(cause));
}

TEST(C, NamesTheCauseOfBadInput) {
  std::vector<float> values(2 * kChannels);
  std::vector<uint8_t> mask(kChannels, 77);
  float* const v = values.data();
  uint8_t* const m = mask.data();
  ExpectError(iqrm_mask_spectrum(nullptr, 8, 0, 0, m), "values: is NULL");
  ExpectError(iqrm_mask_spectrum(v, 8, 0, 0, nullptr), "mask: is NULL");
  ExpectError(iqrm_mask_spectrum(v, 0, 0, 0, m), "channels");
  ExpectError(iqrm_mask_spectrum(v, SIZE_MAX, 0, 0, m), "channels",
              IQRM_RESOURCE_EXHAUSTED);
  ExpectError(iqrm_mask_spectrum(v, 8, 0, NAN, m), "threshold");

  const Beam owner = NewBeam();
  iqrm_beam* beam = owner.get();
  ExpectError(iqrm_beam_create("a", 8, 99, 1, &beam), "sample_type");
  EXPECT_EQ(beam, nullptr);
  ExpectError(iqrm_beam_create("a", 8, 1, 0, &beam), "layout");
  ExpectError(iqrm_beam_create("\xff", 8, 1, 1, &beam), "UTF-8");
  ExpectError(iqrm_beam_set_radius(nullptr, 1), "beam: is NULL");

  beam = owner.get();
  ExpectError(iqrm_beam_set_method(beam, "best"), "iqrm, robust");
  ExpectError(iqrm_beam_set_statistics(beam, "std,mean"), "mean");
  ExpectError(iqrm_beam_set_threshold(beam, -1), "threshold");
  ExpectError(iqrm_beam_set_ignored(beam, &kChannels, 1), "channel 64");
  ExpectError(iqrm_beam_set_band(beam, 1400, 0), "channel_width_mhz");
  ExpectError(iqrm_beam_set_replacement(beam, "constant", NAN, 0), "value");
  ExpectError(iqrm_beam_set_filter(beam, "fft"), "none, auto, zero-dm");
  // None of that has changed the beam.
  ASSERT_EQ(iqrm_beam_mask_block(beam, v, 8, 0, nullptr), IQRM_OK);

  ExpectError(iqrm_beam_mask_block(beam, v, 0, 0, m), "samples");
  ExpectError(iqrm_beam_mask_block(beam, v, SIZE_MAX, 0, m), "samples",
              IQRM_RESOURCE_EXHAUSTED);
  ExpectError(iqrm_beam_mask_block(beam, v, 2, 63, m), "row_stride");
  ExpectError(iqrm_beam_mask_block(beam, v, 2, SIZE_MAX, m), "row_stride");
  for (const size_t row_stride : {0, 63}) {
    ExpectError(iqrm_beam_clean(beam, v, 8, row_stride), "no mask",
                IQRM_FAILED_PRECONDITION);
  }
  ASSERT_EQ(iqrm_beam_set_statistics(beam, "std"), IQRM_OK);
  ExpectError(iqrm_beam_mask_spectra(beam, v, 2, m), "1 statistics");
  ExpectError(iqrm_beam_mask_block(
                  NewBeam(IQRM_UINT1, IQRM_CHANNEL_MAJOR).get(), v, 9, 4, m),
              "whole byte");
  EXPECT_THAT(mask, Each(77));

  iqrm_client* client = nullptr;
  ExpectError(iqrm_client_connect("", nullptr, &client), "target");
  ExpectError(iqrm_beam_set_client(beam, client), "client: is NULL");
  std::thread([] { EXPECT_STREQ(iqrm_last_error(), ""); }).join();
}

}  // namespace
}  // namespace iqrm
