// The client carries each beam's memory, so every route gives the local masks.

#include <malloc.h>

#include <fstream>
#include <thread>

#include "client/library/beam_table.h"
#include "gmock/gmock.h"
#include "iqrm/client.h"
#include "proto/pieces.h"
#include "tests/support/loopback.h"
#include "tests/support/robust_scene.h"

namespace iqrm {
namespace {

using namespace std::chrono_literals;

class RobustClientTest : public testing::TestWithParam<ClientOptions> {
 protected:
  Client Connect(const std::string& target) const {
    ClientOptions options = GetParam();
    options.deadline = 60s;
    return Client::Connect(target, options).value();
  }

  std::unique_ptr<Server> server_ = StartServer();
  const RobustScene scene_;
  const std::vector<MaskResult> expected_ = scene_.Results();
};

INSTANTIATE_TEST_SUITE_P(
    Routes, RobustClientTest,
    testing::Values(ClientOptions(), ClientOptions{.send = Send::kRaw},
                    ClientOptions{.send = Send::kRaw, .piece_bytes = 9999}));

TEST_P(RobustClientTest, CallsInFlightTogetherKeepTheirOrder) {
  Client client = Connect(Loopback(server_->port()));
  std::vector<std::future<absl::StatusOr<MaskResult>>> results;
  std::vector<std::byte> reused;
  for (size_t block = 0; block < RobustScene::kBlocks; ++block) {
    MaskRequest request = scene_.Request(block);
    reused.assign(request.block->data.begin(), request.block->data.end());
    request.block->data = reused;
    results.push_back(client.MaskAsync(request));
    request.beam = "another";
    client.MaskThen(request, nullptr);
  }
  for (size_t block = 0; block < results.size(); ++block) {
    EXPECT_EQ(results[block].get().value(), expected_[block]) << block;
  }
}

TEST_P(RobustClientTest, ManyCarryTheMemoryWhereverTheyAreMasked) {
  std::vector<MaskRequest> requests;
  for (size_t block = 0; block < RobustScene::kBlocks; ++block) {
    requests.push_back(scene_.Request(block));
  }
  for (const Compute compute : {Compute::kServer, Compute::kHere}) {
    ClientOptions options = GetParam();
    options.compute = compute;
    options.deadline = 60s;
    Client client = Client::Connect(Loopback(server_->port()), options).value();
    ASSERT_TRUE(client.WaitUntilConnected().ok());
    EXPECT_EQ(client.MaskMany(requests),
              Client::Results(expected_.begin(), expected_.end()));
  }
}

TEST_P(RobustClientTest, FailoverAndFallbackChangeNoMask) {
  std::unique_ptr<Server> other = StartServer();
  Client client =
      Connect(Loopback(server_->port()) + "," + Loopback(other->port()));
  for (size_t block = 0; block < RobustScene::kBlocks; ++block) {
    if (block == 2) server_.reset();
    if (block == 4) other.reset();
    MaskResult expected = expected_[block];
    expected.fallback = block >= 4;
    EXPECT_EQ(client.Mask(scene_.Request(block)).value(), expected) << block;
  }
}

TEST_P(RobustClientTest, ARefusedCallLeavesTheMemoryAsItWas) {
  server_ = StartServer({.limits = {.max_spectra = 1}});
  Client client = Connect(Loopback(server_->port()));
  for (size_t block = 0; block < RobustScene::kBlocks; ++block) {
    MaskRequest request = scene_.Request(block);
    EXPECT_EQ(client.Mask(request).value(), expected_[block]) << block;
    request.options.statistics = {Statistic::kStd, Statistic::kAcf1};
    EXPECT_TRUE(absl::IsResourceExhausted(client.Mask(request).status()));
  }
}

TEST_P(RobustClientTest, ANewPointingStartsAfresh) {
  Client client = Connect(Loopback(server_->port()));
  ASSERT_TRUE(client.Mask(scene_.Request(0)).ok());
  MaskRequest request = scene_.Request(5);
  request.pointing = "next";
  EXPECT_EQ(client.Mask(request).value(), ComputeMask(request).value());
}

TEST_P(RobustClientTest, ABeamCleansAlikeWithItsMasksFromAClient) {
  Client client = Connect(Loopback(server_->port()));
  const MaskSource source = [&](const MaskRequest& request) {
    return client.Mask(request);
  };
  Beam here({.name = "b",
             .band = scene_.Request(0).band,
             .mask = {.method = Method::kRobust},
             .filter = Filter::kZeroDm});
  Beam there = here;
  const auto clean = [&](Beam& beam, size_t index, const MaskSource& from) {
    const auto given = scene_.Request(index).block->data;
    std::vector<std::byte> data(given.begin(), given.end());
    const MutableBlock block{.channels = RobustScene::kChannels, .data = data};
    EXPECT_TRUE(beam.MaskBlock(block, from).ok() && beam.Clean(block).ok());
    return data;
  };
  for (size_t block = 0; block < RobustScene::kBlocks; ++block) {
    EXPECT_TRUE(clean(here, block, {}) == clean(there, block, source)) << block;
    EXPECT_EQ(there.result(), expected_[block]);
  }
  // The client's own memory of the name must not come back.
  there.Reset();
  clean(there, 0, source);
  EXPECT_EQ(there.result(), expected_[0]);
}

TEST(BeamTableTest, ForgetsEveryIdleBeam) {
  const RobustScene scene;
  const MaskResult result = scene.Results()[0];
  for (const bool is_idle : {false, true}) {
    BeamTable table(is_idle ? 1ms : 1h);
    std::string memory;
    const auto call = [&](const char* name) {
      MaskRequest request = scene.Request(0);
      request.beam = name;
      table.Enter(request, Clock::now(),
                  [&](const MaskRequest& entered, const absl::Status&) {
                    memory = entered.memory;
                    return true;
                  });
      table.Leaving(request, [](const auto&) {})(result);
      return memory;
    };
    call("a"), call("b");
    std::this_thread::sleep_for(2ms);
    EXPECT_EQ(call("a").empty(), is_idle);
    EXPECT_EQ(call("b").empty(), is_idle);
  }
}

class PolicyFile {
 public:
  explicit PolicyFile(const char* text) { Write(text); }
  ~PolicyFile() { std::remove(path.c_str()); }
  void Write(const char* text) const { std::ofstream(path) << text; }

  const std::string path =
      testing::TempDir() + "policy" + std::to_string(getpid());
};

TEST_P(RobustClientTest, ThePolicyCanChooseTheMethodFromTheFirstBlockOn) {
  const PolicyFile policy("method: robust\nthreshold: 4\ntime_threshold: 6\n");
  server_ = StartServer({.policy_file = policy.path});
  const std::vector<MaskResult> expected = scene_.Results(
      {.threshold = 4, .method = Method::kRobust, .time_threshold = 6});
  Client client = Connect(Loopback(server_->port()));
  std::vector<std::future<absl::StatusOr<MaskResult>>> results;
  for (size_t block = 0; block < RobustScene::kBlocks; ++block) {
    if (block == 4) {
      results.back().wait();
      server_.reset();
    }
    MaskRequest request = scene_.Request(block);
    request.options = {};
    results.push_back(client.MaskAsync(request));
  }
  for (size_t block = 0; block < RobustScene::kBlocks; ++block) {
    MaskResult result = results[block].get().value();
    EXPECT_EQ(std::exchange(result.fallback, false), block >= 4);
    EXPECT_EQ(result, expected[block]) << block;
  }
}

TEST_P(RobustClientTest, APolicyThatLeavesTheMethodEndsTheMemory) {
  const PolicyFile policy("method: robust\n");
  server_ = StartServer({.policy_file = policy.path});
  Client client = Connect(Loopback(server_->port()));
  const auto mask = [&](size_t block, std::optional<Method> method = {}) {
    MaskRequest request = scene_.Request(block);
    request.options.method = method;
    return client.Mask(request).value();
  };
  const auto choose = [&](const char* text) {
    policy.Write(text);
    server_->Reload();
    ASSERT_TRUE(client.WaitUntilConnected().ok());
  };
  mask(0), mask(0, Method::kIqrm);
  EXPECT_EQ(mask(1), expected_[1]);
  choose("method: iqrm\n");
  mask(2);
  choose("method: robust\n");
  EXPECT_EQ(mask(3), ComputeMask(scene_.Request(3)).value());
}

TEST(RobustPolicyTest, ABlockIsMaskedWhollyUnderOnePolicyOrTheNext) {
  const PolicyFile policy("threshold: 3\n");
  const auto server = StartServer({.policy_file = policy.path});
  Client client =
      Client::Connect(Loopback(server->port()), {.deadline = 60s}).value();
  ASSERT_TRUE(client.WaitUntilConnected().ok());
  policy.Write("method: robust\n");
  server->Reload();

  const RobustScene scene;
  MaskRequest request = scene.Request(1);
  request.options = {};
  EXPECT_EQ(client.Mask(request).value(), ComputeMask(request).value());
  EXPECT_EQ(client.Mask(request).value(),
            ComputeMask(scene.Request(1)).value());
}

TEST(RobustLimitsTest, TheHeapLevelsOffThroughOutagesAndEverNewBeams) {
  std::unique_ptr<Server> server = StartServer();
  const int port = server->port();
  Client client = Client::Connect(Loopback(port)).value();
  const RobustScene scene;
  MaskRequest passing{.options = {.method = Method::kRobust},
                      .spectra = {{std::vector<float>(32, 1)}}};
  // Of each round. The heap falls whenever the table of beams is thinned.
  std::vector<size_t> peaks(RobustScene::kBlocks);
  for (size_t round = 0; round < RobustScene::kBlocks; ++round) {
    server.reset();
    for (int i = 0; i < 4000; ++i) {
      if (i == 3900) {
        server = StartServer({.metrics = {.max_beams = 10}}, port);
        ASSERT_TRUE(client.WaitUntilConnected().ok());
      }
      passing.beam = std::to_string(4000 * round + i);
      ASSERT_TRUE(client.Mask(passing).ok());
      // A beam that goes on is not forgotten among them.
      if (i % 1000 == 0) client.Mask(scene.Request(0)).IgnoreError();
      if (i % 50 == 0) {
        peaks[round] = std::max(peaks[round], mallinfo2().uordblks);
      }
    }
  }
  // Unbounded, the last five rounds would add some 10 MB.
  EXPECT_LE(std::ranges::max(peaks), peaks[2] + (2 << 20));
  MaskRequest request = scene.Request(0);
  for (size_t i = 0; i < 4 * RobustScene::kBlocks; ++i) {
    request.memory = ComputeMask(request).value().memory;
  }
  EXPECT_EQ(client.Mask(scene.Request(0)).value().memory,
            ComputeMask(request).value().memory);
}

TEST(RobustLimitsTest, AReducedRequestOf1024ChannelsIsUnder20KiB) {
  Scene scene{.channels = 1024, .samples = 2 * 4096};
  scene.AddInterference();
  Telescope telescope(scene, SampleType::kUint8);
  std::vector<std::byte> data = telescope.RecordBlock(4096);
  MaskRequest request{.options = {.method = Method::kRobust},
                      .band = LBand(1024),
                      .block = Block{.channels = 1024, .data = data}};
  request.memory = ComputeMask(request).value().memory;
  request.block->data = data = telescope.RecordBlock(4096);
  ASSERT_TRUE(ReduceValid({}, request).ok());
  EXPECT_TRUE(request.bursts);
  EXPECT_LT(EncodeRequest(request, 1).value().front().Length(), 20 << 10);
}

TEST(RobustLimitsTest, ABlockTooLongToHoldIsRefusedByName) {
  const std::unique_ptr<Server> server =
      StartServer({.max_block_bytes = 50'000});
  Client client =
      Client::Connect(
          Loopback(server->port()),
          {.deadline = 60s, .send = Send::kRaw, .piece_bytes = 9999})
          .value();
  const RobustScene scene;
  MaskRequest request = scene.Request(1);
  const absl::Status status = client.Mask(request).status();
  EXPECT_TRUE(absl::IsResourceExhausted(status));
  EXPECT_THAT(std::string(status.message()),
              testing::HasSubstr("limit of 50000 bytes"));
  request.options.time_threshold = 0;
  EXPECT_EQ(client.Mask(request).value(), ComputeMask(request).value());
}

}  // namespace
}  // namespace iqrm
