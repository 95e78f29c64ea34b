// Masks and cleans one observation after another, from ring to ring.

#ifndef IQRM_CLIENT_DADA_RING_FILTER_H_
#define IQRM_CLIENT_DADA_RING_FILTER_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <ostream>
#include <string>
#include <vector>

#include "client/cli/mask/beam_masker.h"
#include "client/dada/filter_metrics.h"
#include "client/dada/ring_stream.h"
#include "client/formats/dada/dada_header.h"
#include "client/formats/tables/channel_ranges.h"

namespace iqrm {

struct FilterOptions {
  std::string input, output;  // Ring keys. A monitor has no output.
  MaskCommand command;
  ChannelRanges ignored;  // What the command's --ignore flags come to.
};

class RingFilter {
 public:
  // All of these must outlive this. `masks` may be null.
  RingFilter(const FilterOptions& options, Rings& rings, Masker& masker,
             FilterMetrics& metrics, std::ostream* masks)
      : options_(options),
        rings_(rings),
        masker_(masker),
        metrics_(metrics),
        masks_(masks) {}

  // Waits for an observation, and sees it through. Only a ring can make this
  // fail: whatever cannot be masked passes unchanged.
  absl::Status RunObservation();

 private:
  struct Plan {
    DadaDescription data;
    std::vector<BeamMasker> beams;
  };

  absl::StatusOr<Plan> MakePlan(const std::string& header) const;
  absl::Status SeeThrough(const Rings::Start& start, RingStream& stream);
  // Skips to where an observation that another filter began can go on. Returns
  // the header for the rest, if there is any. `plan` may be null.
  absl::StatusOr<std::optional<std::string>> Rejoin(const Rings::Start& start,
                                                    Plan* plan,
                                                    RingStream& stream);
  absl::Status Follow(Plan& plan, RingStream& stream);
  absl::Status PassThrough(RingStream& stream);
  void Report(const Plan& plan, const std::vector<absl::Status>& outcomes);

  const FilterOptions& options_;
  Rings& rings_;
  Masker& masker_;
  FilterMetrics& metrics_;
  std::ostream* masks_;
  uint64_t observation_ = 0;
  std::string name_;  // Of the observation, for the log.
  bool failing_ = false, has_advised_ = false;
};

}  // namespace iqrm

#endif  // IQRM_CLIENT_DADA_RING_FILTER_H_
