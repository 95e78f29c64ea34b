#include "iqrm/client.h"

#include <sys/wait.h>

#include <atomic>
#include <random>
#include <thread>

#include "gmock/gmock.h"
#include "proto/conversions.h"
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
    const Layout layout = kLayouts[round / 8 % 2];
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

TEST_F(ClientTest, ARawBlockTravelsWithoutItsPadding) {
  Client client = Connect({.send = Send::kRaw, .piece_bytes = 700});
  const std::vector<std::byte> data = RandomBytes(99 * 50 + 40, 1);
  for (const SampleType type : {SampleType::kUint2, SampleType::kUint8}) {
    for (const Block& block :
         {Block{37, type, Layout::kTimeMajor, data, 50},
          Block{100, type, Layout::kChannelMajor, data, 50}}) {
      const MaskRequest request{.options = {.threshold = .5}, .block = block};
      const MaskResult expected = ComputeMask(request).value();
      EXPECT_GT(expected.masked_count(), 0);
      EXPECT_EQ(client.Mask(request).value(), expected);
      EXPECT_EQ(ComputeMask(FromProto(ToProto(request))).value(), expected);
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

TEST_F(ClientTest, ManyComeInOrderFromManyThreadsAndEachFailsAlone) {
  std::vector<MaskRequest> requests;
  for (uint64_t i = 0; i < 150; ++i) requests.push_back(SpectrumRequest(i));
  requests[7].options.radius = 0;
  for (const Compute compute : {Compute::kServer, Compute::kHere}) {
    Client client = Connect({.compute = compute});
    ASSERT_TRUE(client.WaitUntilConnected().ok());
    EXPECT_TRUE(client.MaskMany({}).empty());
    const auto mask_all = [&] {
      const Client::Results results = client.MaskMany(requests);
      ASSERT_EQ(results.size(), requests.size());
      for (size_t i = 0; i < results.size(); ++i) {
        EXPECT_EQ(results[i], ComputeMask(requests[i])) << i;
      }
    };
    std::vector<std::jthread> threads(4);
    for (std::jthread& thread : threads) thread = std::jthread(mask_all);
  }
}

TEST_F(ClientTest, CallsThatAreMaskedHereDoNotNest) {
  Client client = Connect({.compute = Compute::kHere});
  ASSERT_TRUE(client.WaitUntilConnected().ok());
  const MaskRequest request{.options = {.method = Method::kRobust},
                            .spectra = {{NoisySpectrum(32, .1, 1)}}};
  const auto chain = [&] {
    int left = 1000, depth = 0;
    const std::thread::id own = std::this_thread::get_id();
    Client::Callback next = [&](const absl::StatusOr<MaskResult>& result) {
      ASSERT_TRUE(result.ok() && ++depth == 1 &&
                  std::this_thread::get_id() == own);
      if (--left > 0) client.MaskThen(request, next);
      --depth;
    };
    client.MaskThen(request, next);
    EXPECT_EQ(left, 0);
  };
  std::vector<std::jthread> threads(4);
  for (std::jthread& thread : threads) thread = std::jthread(chain);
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

TEST_F(ClientTest, AForkedChildGetsErrorsThatSaySoAndTheParentGoesOn) {
  std::optional<Client> client = Connect();
  ASSERT_TRUE(client->Mask(SpectrumRequest(1)).ok());
  const pid_t child = fork();
  if (child == 0) {
    alarm(20);
    int named = 0;
    for (const absl::Status& status :
         {client->Mask(SpectrumRequest(2)).status(),
          client->WaitUntilConnected(), client->counters().last_failure,
          Client::Connect(Loopback(server_->port())).status()}) {
      named += status.message().find("fork") != std::string::npos;
    }
    client.reset();
    _exit(named);
  }
  int status = 0;
  ASSERT_EQ(waitpid(child, &status, 0), child);
  EXPECT_TRUE(testing::ExitedWithCode(4)(status));
  EXPECT_FALSE(client->Mask(SpectrumRequest(3)).value().fallback);
}

TEST(ClientDeadlineTest, EachCallEndsAtItsOwnDeadline) {
  const SilentPort silent;
  Client client = Client::Connect(Loopback(silent.port()),
                                  {.deadline = 3s, .fallback = false})
                      .value();
  auto patient = client.MaskAsync(SpectrumRequest(1));
  EXPECT_TRUE(absl::IsDeadlineExceeded(
      client.Mask(SpectrumRequest(2), {.deadline = 20ms}).status()));
  EXPECT_EQ(patient.wait_for(0s), std::future_status::timeout);
  EXPECT_TRUE(absl::IsDeadlineExceeded(patient.get().status()));
}

TEST_F(ClientTest, FallsBackToTheSameMaskAndCountsIt) {
  Client client = Client::Connect(Loopback(server_->port()),
                                  {.send = Send::kRaw, .piece_bytes = 999})
                      .value();
  const std::vector<std::byte> data = RandomBytes(20'000, 1);
  const MaskRequest request{
      .options = {.threshold = 1},
      .block = Block{200, SampleType::kUint4, Layout::kChannelMajor, data}};
  MaskResult expected = client.Mask(request).value();
  ASSERT_FALSE(expected.fallback);

  const int port = server_->port();
  server_.reset();
  expected.fallback = true;
  EXPECT_EQ(client.Mask(request).value(), expected);
  EXPECT_TRUE(absl::IsInvalidArgument(client.Mask({}).status()));
  const ClientCounters counters = client.counters();
  EXPECT_THAT(counters,
              testing::FieldsAre(3, 1, 1, 1, testing::Gt(0), testing::_));

  // Once the service is known to be down, a call does not wait, or try.
  EXPECT_EQ(client.Mask(request, {.deadline = 1h}).value(), expected);
  EXPECT_EQ(client.counters().retries, counters.retries);

  server_ = StartServer({}, port);
  ASSERT_TRUE(client.WaitUntilConnected().ok());
  EXPECT_FALSE(client.Mask(request).value().fallback);
}

TEST(ClientDeadlineTest, AlarmsThatAreReplacedAsTheyFireLoseNoCall) {
  const SilentPort silent;
  std::atomic<int> ended = 0;
  {
    Client client =
        Client::Connect(Loopback(silent.port()), {.fallback = false}).value();
    const MaskRequest request = SpectrumRequest(1);
    for (int i = 0; i < 20'000; ++i) {
      client.MaskThen(request, [&](const auto&) { ++ended; },
                      {.deadline = 3ms - i % 3 * 1ms});
    }
  }
  EXPECT_EQ(ended, 20'000);
}

TEST(ClientOptionsTest, RefusesWhatCannotWork) {
  EXPECT_FALSE(Client::Connect("").ok());
  EXPECT_FALSE(Client::Connect("127.0.0.1:1,127.0.0.1").ok());
  EXPECT_FALSE(
      Client::Connect(Loopback(1), {.credentials = {.token_file = "/absent"}})
          .ok());
  EXPECT_FALSE(Client::Connect(Loopback(1), {.deadline = 0s}).ok());
  EXPECT_FALSE(Client::Connect(Loopback(1), {.piece_bytes = 0}).ok());
}

}  // namespace
}  // namespace iqrm
