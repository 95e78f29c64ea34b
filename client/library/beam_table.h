// A client's beams, and the order of their calls.

#ifndef IQRM_CLIENT_LIBRARY_BEAM_TABLE_H_
#define IQRM_CLIENT_LIBRARY_BEAM_TABLE_H_

#include <functional>
#include <list>
#include <mutex>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "core/base/time.h"
#include "iqrm/beam.h"
#include "iqrm/client.h"

namespace iqrm {

// A beam has one call in flight at a time, so its masks do not depend on how
// quickly the answers come. Thread-safe.
class BeamTable {
 public:
  // Is given the request with its memory, and how any pause before it ended.
  // Returns whether the call keeps the beam's turn, in which case it must end
  // in Leaving's callback.
  using Start = std::function<bool(const MaskRequest&, const absl::Status&)>;

  // Beams are often named for one observation, and would otherwise pile up.
  explicit BeamTable(Clock::duration longest_idle = std::chrono::minutes(15))
      : longest_idle_(longest_idle) {}

  // Calls `start` now, or else when the beam's earlier calls have left.
  void Enter(const MaskRequest& request, Clock::time_point deadline,
             Start start);
  // Returns a callback that keeps the result's memory, calls `done`, and starts
  // the beam's next call.
  Client::Callback Leaving(const MaskRequest& request, Client::Callback done);
  // Waits for the beam's turn, and gives `mask` the request with its memory.
  absl::StatusOr<MaskResult> InTurn(MaskRequest request,
                                    const MaskSource& mask);
  // For a block that needs no memory, and so no turn. The beam is forgotten,
  // unless the request names its method: that may be a second look at a block.
  void PassBy(const MaskRequest& request);

  // Calls that have until then wait for Resume. Returns false if one is due by
  // then already.
  bool PauseUntil(Clock::time_point due);
  // With `only_late`, calls that have time left begin a new pause. Returns when
  // that is due.
  std::optional<Clock::time_point> Resume(const absl::Status& outcome,
                                          bool only_late);

 private:
  struct Waiting {
    MaskRequest request;
    std::vector<std::byte> samples;  // What its block is a view of.
    Clock::time_point deadline;
    Start start;
  };
  struct Entry {
    Beam beam;
    bool busy = false;
    std::list<Waiting> waiting;
    Clock::time_point used;
  };

  void Queue(Waiting call, std::unique_lock<std::mutex> lock);
  void Keep(const BeamScope& scope, const absl::StatusOr<MaskResult>& result);
  // Passes the turn on, unless a pause holds it.
  std::optional<Waiting> Next(const std::string& name);
  void Run(std::optional<Waiting> call, const absl::Status& outcome = {});
  // These two need `mutex_`.
  std::optional<Waiting> TakeTurn(const std::string& name);
  Entry& Touch(const std::string& name);

  const Clock::duration longest_idle_;
  std::mutex mutex_;
  std::unordered_map<std::string, Entry> entries_;
  Clock::time_point swept_ = Clock::now();
  std::optional<Clock::time_point> paused_until_;
  std::vector<std::string> paused_;  // The beams whose turn the pause holds.
};

}  // namespace iqrm

#endif  // IQRM_CLIENT_LIBRARY_BEAM_TABLE_H_
