#include "iqrm/client.h"

#include <atomic>
#include <random>
#include <thread>

#include "gmock/gmock.h"
#include "tests/support/loopback.h"
#include "tests/support/plain_statistics.h"
#include "tests/support/test_data.h"

namespace iqrm {
namespace {

using namespace std::chrono_literals;

MaskRequest SpectrumRequest(uint64_t number) {
  return {.beam = "beam" + std::to_string(number % 12),
          .sequence = number,
          .spectra = {{NoisySpectrum(200, .1, number)}}};
}

class ClientTest : public testing::Test {
 protected:
  Client Connect(ClientOptions options = {}) const {
    options.deadline = 60s;
    return Client::Connect(Loopback(server_->port()), options).value();
  }

  std::unique_ptr<Server> server_ = StartServer();
};

TEST_F(ClientTest, EveryRouteGivesTheLocalResult) {
  Client clients[] = {Connect(), Connect({.send = Send::kRaw}),
                      Connect({.send = Send::kRaw, .piece_bytes = 700}),
                      Connect({.send = Send::kRaw, .piece_bytes = 1})};
  std::mt19937_64 random(1);
  for (int round = 0; round < 32; ++round) {
    const SampleRange& range = kSampleRanges[round % 8];
    const Layout layout =
        round / 8 % 2 ? Layout::kTimeMajor : Layout::kChannelMajor;
    const uint32_t channels = 3 + random() % 60;
    const std::vector<std::byte> data =
        Pack(RandomChannels(range, channels, 50 + random() % 200, random),
             range.type, layout);
    const MaskRequest request{
        .beam = "b",
        .sequence = random(),
        .options = {.threshold = 1,
                    .ignored_channels = {2},
                    .statistics = {Statistic::kStd, Statistic::kAcf1}},
        .block = Block{channels, range.type, layout, data}};
    for (Client& client : clients) {
      EXPECT_EQ(client.Mask(request).value(), ComputeMask(request).value())
          << "round " << round;
    }
  }
}

TEST_F(ClientTest, SendsABlockLargerThanTheServersMessageLimit) {
  server_ = StartServer({.max_message_bytes = 2 << 20});
  const std::vector<std::byte> data = RandomBytes(9 << 20, 1);
  const MaskRequest request{.block = Block{.channels = 1024, .data = data}};
  EXPECT_EQ(Connect({.send = Send::kRaw}).Mask(request).value(),
            ComputeMask(request).value());
}

TEST_F(ClientTest, PipelinesFromManyThreads) {
  Client client = Connect();
  std::vector<std::jthread> threads(4);
  for (size_t t = 0; t < threads.size(); ++t) {
    threads[t] = std::jthread([&client, t] {
      std::vector<std::future<absl::StatusOr<MaskResult>>> results(200);
      for (size_t i = 0; i < results.size(); ++i) {
        results[i] = client.MaskAsync(SpectrumRequest(1000 * t + i));
      }
      for (size_t i = 0; i < results.size(); ++i) {
        EXPECT_EQ(results[i].get().value(),
                  ComputeMask(SpectrumRequest(1000 * t + i)).value());
      }
    });
  }
}

TEST_F(ClientTest, ARefusedRequestFailsAlone) {
  server_ = StartServer({.limits = {.max_channels = 200}});
  Client client = Connect();
  auto too_wide = client.MaskAsync({.spectra = {{std::vector<float>(201)}}});
  auto empty = client.MaskAsync({});
  auto good = client.MaskAsync(SpectrumRequest(1));
  EXPECT_TRUE(absl::IsResourceExhausted(too_wide.get().status()));
  EXPECT_TRUE(absl::IsInvalidArgument(empty.get().status()));
  EXPECT_TRUE(good.get().ok());
}

TEST_F(ClientTest, ClosingWaitsForCallsAndThoseTheyStart) {
  std::atomic<int> answered = 0;
  {
    Client client = Connect();
    for (int i = 0; i < 50; ++i) {
      client.MaskThen(SpectrumRequest(i), [&](const auto& first) {
        answered += first.ok();
        client.MaskThen(SpectrumRequest(99),
                        [&](const auto& second) { answered += second.ok(); });
      });
    }
  }
  EXPECT_EQ(answered, 100);
}

TEST(ClientDeadlineTest, EachCallEndsAtItsOwnDeadline) {
  const SilentPort silent;
  Client client =
      Client::Connect(Loopback(silent.port()), {.deadline = 3s}).value();
  auto patient = client.MaskAsync(SpectrumRequest(1));
  EXPECT_TRUE(absl::IsDeadlineExceeded(
      client.Mask(SpectrumRequest(2), {.deadline = 20ms}).status()));
  EXPECT_EQ(patient.wait_for(0s), std::future_status::timeout);
  EXPECT_TRUE(absl::IsDeadlineExceeded(patient.get().status()));
}

TEST(ClientOptionsTest, RefusesWhatCannotWork) {
  EXPECT_FALSE(Client::Connect("").ok());
  EXPECT_FALSE(Client::Connect(Loopback(1), {.deadline = 0s}).ok());
  EXPECT_FALSE(Client::Connect(Loopback(1), {.piece_bytes = 0}).ok());
}

}  // namespace
}  // namespace iqrm
