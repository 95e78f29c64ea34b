// Sums the samples that a block has not lost. docs/algorithm.md says which
// those are.
//
// Only the whole block shows whether its zeros are lost or ordinary. So from
// the first blank on there are sums with the blanks and sums without, and
// Finish chooses.

#ifndef IQRM_CORE_STATISTICS_KEPT_SUMS_H_
#define IQRM_CORE_STATISTICS_KEPT_SUMS_H_

#include <cstddef>
#include <vector>

#include "core/statistics/patches.h"
#include "core/statistics/statistic_table.h"

namespace iqrm {

// Samples that were lost. Two losses can overlap.
struct Loss {
  Range channels, time;
};

class KeptSums {
 public:
  // The most that it holds for a channel.
  static size_t BytesPerChannel();

  // With `lists_losses`, memory grows with the block's length.
  void Start(size_t channels, bool lists_losses);
  void Add(const Piece& piece);
  void Finish();

  size_t channels() const { return all_.size(); }
  size_t samples() const { return samples_; }

  // The rest is for a finished block. One that is wholly lost has the moments
  // of its blanks.
  Moments MomentsOf(size_t channel) const {
    return CentralMoments(SumsOf(channel), CountOf(channel));
  }
  size_t CountOf(size_t channel) const;
  // Whether the channel kept too little for its blanks to count as lost.
  bool IsNearlyBlank(size_t channel) const {
    return !gapped_.empty() && gapped_[channel].is_nearly_blank;
  }
  size_t lost_spectra() const { return blank_spectra_; }
  size_t lost_samples() const;  // By the channel that lost the most.
  const std::vector<Loss>& losses() const { return losses_; }

 private:
  // A channel that has been part of a blank sub-band.
  struct Gapped {
    bool in_use = false, is_nearly_blank = false;
    PowerSums sums;  // Without blank spectra and gaps.
    size_t count = 0;
    // The gap that has yet to end: its start, its samples and their value.
    size_t since = 0, open = 0;
    double blank = 0;
  };

  void AddAroundGaps(const Piece& piece, Range time, size_t count);
  void AddAlike(const Piece& piece, Range channels, Range time);
  void EndGap(size_t channel, size_t now);
  void JudgeSubbands();
  bool AreSpectraLost() const;
  double Log2ChanceOfZeros(Range channels) const;

  bool IsGapped(size_t channel) const {
    return !gapped_.empty() && gapped_[channel].in_use;
  }
  const PowerSums& SumsOf(size_t channel) const;

  bool lists_losses_ = false, integers_ = false;
  size_t samples_ = 0, blank_spectra_ = 0;
  std::vector<PowerSums> all_;
  // Each is empty until it is needed.
  std::vector<PowerSums> without_spectra_, scratch_;
  std::vector<Gapped> gapped_;
  std::vector<Loss> losses_;
  // Of the piece in hand.
  std::vector<Range> blank_;
  std::vector<std::vector<Range>> gaps_;
};

}  // namespace iqrm

#endif  // IQRM_CORE_STATISTICS_KEPT_SUMS_H_
