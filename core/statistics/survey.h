// What a block is like, and what it has lost. Masking finds that out, and
// hands it on to cleaning.

#ifndef IQRM_CORE_STATISTICS_SURVEY_H_
#define IQRM_CORE_STATISTICS_SURVEY_H_

#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

#include "core/statistics/kept_sums.h"
#include "iqrm/statistics.h"

namespace iqrm {

struct Survey {
  Block block = {};  // Has no data where that was not kept.
  size_t samples = 0, lost_samples = 0, lost_spectra = 0;
  std::vector<Loss> losses = {};
  // By channel, of the samples that are left. With none, the moments are NaN.
  // A channel that is nearly all blank counts as constant.
  std::vector<size_t> counts = {};
  std::vector<float> means = {}, deviations = {};

  // Whether cleaning has listed losses that the moments still include.
  bool has_summed_holes = false;

  bool has_samples() const { return !block.data.empty(); }

  // Quick, but also true of an ordinary zero in a channel that has losses.
  bool IsLost(size_t channel, float sample) const {
    return counts[channel] < samples && !(std::abs(sample) > 0);
  }
};

// How many of these channels, which ascend, are lost at each sample.
std::vector<size_t> CountLost(const Survey& survey,
                              std::span<const uint32_t> channels);

// A StatisticAccumulator, with all that it knows.
class Surveyor {
 public:
  // With `lists_losses`, memory grows with the block's length.
  absl::Status Start(const Block& shape, std::span<const Statistic> statistics,
                     bool lists_losses = false);
  absl::Status Add(std::span<const std::byte> piece);
  absl::Status Finish(std::vector<Spectrum>& spectra);

  // Of the block that was last finished.
  const KeptSums& sums() const { return sums_; }
  Survey Report(std::span<const std::byte> data = {}) const;

 private:
  void AddTimeMajor(std::span<const std::byte> piece);
  void AddSamples(std::span<const std::byte> data, size_t samples);

  bool started_ = false;
  Block shape_;
  std::vector<const StatisticDefinition*> definitions_;
  Needs needs_;
  uint64_t bytes_ = 0;  // Received so far, `carry_` included.
  KeptSums sums_;
  std::vector<std::byte> carry_;
};

// Measures a whole block. What it returns stands until this thread's next call.
absl::StatusOr<const Surveyor*> SurveyBlock(
    const Block& block, std::span<const Statistic> statistics,
    std::vector<Spectrum>& spectra);
absl::StatusOr<Survey> SurveyBlock(const Block& block);

}  // namespace iqrm

#endif  // IQRM_CORE_STATISTICS_SURVEY_H_
