// `iqrm mask --compare`: which statistics find the interference in a file.

#ifndef IQRM_CLIENT_CLI_MASK_STATISTIC_COMPARISON_H_
#define IQRM_CLIENT_CLI_MASK_STATISTIC_COMPARISON_H_

#include <cstdint>
#include <string>
#include <vector>

#include "client/formats/exports/mask_writer.h"
#include "core/request/internal.h"

namespace iqrm {

// Real data has no truth. A channel of a block counts as clearly spoiled when
// the robust method masks it at twice the threshold, on any statistic.
class StatisticComparison {
 public:
  StatisticComparison();

  // As for a MaskWriter. Each statistic is masked with the block's own options.
  absl::Status Observe(const Block& piece);
  absl::Status Add(const BlockMask& block);

  std::string Report() const;

 private:
  // A bit for each of AllStatistics.
  using Set = unsigned;

  uint64_t Masked(Set set) const;
  uint64_t Found(Set set) const;
  Set Recommended() const;
  std::string Row(Set set, bool is_clean) const;

  PiecewiseMask pieces_;
  bool in_block_ = false;
  std::vector<Beam> beams_, strict_beams_;  // By statistic.
  // By the set that masks them: all channels, and the clearly spoiled ones.
  std::vector<uint64_t> channels_, spoiled_;
};

}  // namespace iqrm

#endif  // IQRM_CLIENT_CLI_MASK_STATISTIC_COMPARISON_H_
