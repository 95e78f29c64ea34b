// `iqrm load`: plays beams through the client library, as search nodes would.

#include <atomic>
#include <condition_variable>
#include <csignal>
#include <memory>
#include <mutex>
#include <optional>
#include <queue>
#include <random>

#include "client/cli/commands.h"
#include "client/cli/load/load_inputs.h"
#include "client/cli/load/load_report.h"
#include "client/modules/loaded_client.h"
#include "core/base/status_macros.h"
#include "core/base/time.h"

namespace iqrm {
namespace {

std::atomic<bool> interrupted = false;

// A block of each beam in a group: one beam, or all those of a node.
struct Turn {
  double time;  // Since the start.
  size_t group;
  uint64_t sequence;

  bool operator>(const Turn& other) const {
    return std::pair(time, group) > std::pair(other.time, other.group);
  }
};

class LoadRun {
 public:
  explicit LoadRun(const LoadCommand& command)
      : command_(command), inputs_(command) {}

  absl::StatusOr<LoadReport> Run() {
    for (size_t i = 0; i < command_.connections; ++i) {
      IQRM_ASSIGN_OR_RETURN(
          auto client, LoadedClient::Connect(command_.connection.server,
                                             command_.connection.Options()));
      clients_.push_back(std::move(client));
    }
    // Connecting is no part of a mask's latency.
    for (const auto& client : clients_) {
      IQRM_RETURN_IF_ERROR(client->WaitUntilConnected());
    }
    // An interrupt ends the run early, with its report.
    for (const int signal : {SIGINT, SIGTERM}) {
      std::signal(signal, [](int) { interrupted = true; });
    }
    start_ = Clock::now();
    Play();
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [this] { return in_flight_ == 0; });
    report_.seconds = interrupted ? Now() : std::max(Now(), command_.duration);
    for (const auto& client : clients_) {
      report_.retries += client->counters().retries;
    }
    return report_;
  }

 private:
  double Now() const { return Seconds(Clock::now() - start_).count(); }
  bool IsFlatOut() const { return command_.period == 0; }
  size_t Groups() const {
    const bool is_spread = !command_.burst && !IsFlatOut();
    return std::min(command_.beams, is_spread ? SIZE_MAX : clients_.size());
  }

  // Keeps to the schedule whatever the answers do, so that a slow server shows
  // as latency and not as less load.
  void Play() {
    for (size_t group = 0; group < Groups(); ++group) {
      turns_.push(
          {command_.burst ? 0 : command_.period * group / Groups(), group, 0});
    }
    std::mt19937_64 random(command_.seed);
    std::uniform_real_distribution<double> jitter(0, command_.jitter);
    while (const std::optional<Turn> turn = AwaitTurn()) {
      Submit(*turn);
      if (IsFlatOut()) continue;
      const std::lock_guard lock(mutex_);
      turns_.push({turn->time + command_.period + jitter(random), turn->group,
                   turn->sequence + 1});
    }
  }

  std::optional<Turn> AwaitTurn() {
    std::unique_lock lock(mutex_);
    while (!interrupted) {
      const double due = turns_.empty() ? Now() + 1 : turns_.top().time;
      if ((turns_.empty() ? Now() : due) >= command_.duration) break;
      if (due <= Now()) {
        const Turn turn = turns_.top();
        turns_.pop();
        ++in_flight_;
        return turn;
      }
      changed_.wait_for(lock, Seconds(std::min(due - Now(), .1)));
    }
    return std::nullopt;
  }

  size_t BeamOf(const Turn& turn, size_t index) const {
    return turn.group + index * Groups();
  }

  void Submit(const Turn& turn) {
    std::vector<MaskRequest> requests;
    for (size_t i = 0; BeamOf(turn, i) < command_.beams; ++i) {
      requests.push_back(inputs_.Request(BeamOf(turn, i), turn.sequence));
    }
    clients_[turn.group % clients_.size()]->MaskManyThen(
        requests, [this, turn](const Client::Results& results) {
          Receive(turn, results);
        });
  }

  void Receive(const Turn& turn, const Client::Results& results) {
    const double now = Now();
    size_t wrong = 0;
    for (size_t i = 0; i < results.size() && !command_.no_check; ++i) {
      wrong += results[i].ok() &&
               !inputs_.IsRight(BeamOf(turn, i), turn.sequence, *results[i]);
    }
    const std::lock_guard lock(mutex_);
    report_.wrong += wrong;
    for (const auto& result : results) report_.Add(result, now - turn.time);
    if (IsFlatOut()) turns_.push({now, turn.group, turn.sequence + 1});
    if (--in_flight_ == 0 || IsFlatOut()) changed_.notify_one();
  }

  const LoadCommand& command_;
  LoadInputs inputs_;
  Clock::time_point start_;

  std::mutex mutex_;
  std::condition_variable changed_;
  std::priority_queue<Turn, std::vector<Turn>, std::greater<>> turns_;
  size_t in_flight_ = 0;
  LoadReport report_;

  // Last, so that their threads stop first.
  std::vector<std::unique_ptr<LoadedClient>> clients_;
};

}  // namespace

absl::Status Run(const LoadCommand& command) {
  IQRM_ASSIGN_OR_RETURN(const auto output, OutputFile::Open("-"));
  IQRM_ASSIGN_OR_RETURN(const LoadReport report, LoadRun(command).Run());
  IQRM_RETURN_IF_ERROR(output->Write(report.Format(command)));
  if (report.fallbacks > 0) {
    Warn(report.fallbacks, " masks were computed here, by fallback");
  }
  return report.Verdict();
}

}  // namespace iqrm
