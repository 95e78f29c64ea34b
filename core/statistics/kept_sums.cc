#include "core/statistics/kept_sums.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/samples/block_shape.h"
#include "core/samples/sample_access.h"

namespace iqrm {
namespace {

// Spectra of zeros are lost where chance gives at most one in 2^30, and a
// sub-band's zeros where it gives less than every other sample.
constexpr double kLog2SpectrumChance = -30, kLog2SampleChance = -1;
// A channel that keeps less is dead, but for a burst or two.
constexpr double kLeastShareLeft = 1. / 16;

}  // namespace

size_t KeptSums::BytesPerChannel() {
  return 3 * sizeof(PowerSums) + sizeof(Gapped) + sizeof(std::vector<Range>);
}

void KeptSums::Start(size_t channels, bool lists_losses) {
  lists_losses_ = lists_losses;
  samples_ = blank_spectra_ = 0;
  all_.resize(channels);
  without_spectra_.clear();
  gapped_.clear();
  losses_.clear();
}

void KeptSums::Add(const Piece& piece) {
  integers_ = piece.has_integers();
  const Range whole{0, piece.samples};
  FindBlankSpectra(piece.block, piece.samples, blank_);
  if (!blank_.empty() && without_spectra_.empty()) without_spectra_ = all_;
  size_t count = samples_ - blank_spectra_;
  ForEachBetween(blank_, whole, [&](Range time) {
    AddAroundGaps(piece, time, count);
    JoinStretch(piece, 0, time, count, without_spectra_);
    count += time.size();
  });
  JoinStretch(piece, 0, whole, samples_, all_);
  for (const auto& [begin, end] : blank_) {
    blank_spectra_ += end - begin;
    if (!lists_losses_) continue;
    losses_.push_back({{0, channels()}, {samples_ + begin, samples_ + end}});
  }
  samples_ += piece.samples;
}

// `time` has no blank spectrum, and `count` others came before it.
void KeptSums::AddAroundGaps(const Piece& piece, Range time, size_t count) {
  const bool any = FindBlankSubbands(piece.block, piece.samples, time, gaps_);
  if (!any && gapped_.empty()) return;
  gapped_.resize(channels());
  for (size_t c = 0; c < channels(); ++c) {
    if (!IsGapped(c) && !gaps_[c].empty()) {
      gapped_[c] = {.in_use = true, .sums = SumsOf(c), .count = count};
    }
  }
  const auto alike = [&](size_t a, size_t b) {
    return IsGapped(a) == IsGapped(b) && gaps_[a] == gaps_[b];
  };
  ForEachRun(channels(), alike, [&](Range run) {
    if (IsGapped(run.begin)) AddAlike(piece, run, time);
  });
}

// For channels that have the same gaps.
void KeptSums::AddAlike(const Piece& piece, Range channels, Range time) {
  const auto keep = [&](Range kept) {
    if (kept.size() == 0) return;
    scratch_.resize(channels.size());
    JoinStretch(piece, channels.begin, kept, 0, scratch_);
    for (size_t c = channels.begin; c < channels.end; ++c) {
      EndGap(c, samples_ + kept.begin);
      Gapped& own = gapped_[c];
      own.sums = Joined(own.sums, own.count, scratch_[c - channels.begin],
                        kept.size(), integers_);
      own.count += kept.size();
    }
  };
  const Grid grid(piece.block, piece.samples);
  for (const Range& gap : gaps_[channels.begin]) {
    keep({std::exchange(time.begin, gap.end), gap.begin});
    for (size_t c = channels.begin; c < channels.end; ++c) {
      Gapped& own = gapped_[c];
      if (own.open == 0) {
        own.since = samples_ + gap.begin;
        own.blank = integers_
                        ? 0
                        : SampleFormat<float>::ReadAt(piece.block.data.data(),
                                                      grid.At(gap.begin, c));
      }
      own.open += gap.size();
    }
  }
  keep(time);
}

// A gap at the edge of a piece can turn out too short, and is then put back.
void KeptSums::EndGap(size_t channel, size_t now) {
  Gapped& own = gapped_[channel];
  const size_t length = std::exchange(own.open, 0);
  if (length >= kShortestGap) {
    if (!lists_losses_) return;
    losses_.push_back({{channel, channel + 1}, {own.since, now}});
  } else if (length > 0) {
    const PowerSums blanks{own.blank, own.blank, own.blank, 0 * own.blank};
    own.sums = Joined(own.sums, own.count, blanks, length, integers_);
    own.count += length;
  }
}

void KeptSums::Finish() {
  JudgeSubbands();
  if (blank_spectra_ > 0 && !AreSpectraLost()) {
    blank_spectra_ = 0;
    without_spectra_.clear();
    gapped_.clear();
    losses_.clear();
  }
  if (blank_spectra_ == samples_) without_spectra_.clear();
  std::erase_if(losses_, [&](const Loss& loss) {
    return loss.channels.size() < channels() && !IsGapped(loss.channels.begin);
  });
}

// Leaves in use only the channels whose gaps are losses.
void KeptSums::JudgeSubbands() {
  const size_t spectra = samples_ - blank_spectra_;
  for (size_t c = 0; c < gapped_.size(); ++c) {
    EndGap(c, samples_);
    Gapped& own = gapped_[c];
    own.is_nearly_blank = own.in_use && own.count < kLeastShareLeft * spectra;
    own.in_use &= own.count < spectra && !own.is_nearly_blank;
  }
  const auto alike = [&](size_t a, size_t b) {
    return IsGapped(a) == IsGapped(b);
  };
  ForEachRun(gapped_.size(), alike, [&](Range run) {
    if (!IsGapped(run.begin) ||
        Log2ChanceOfZeros(run) < kLog2SampleChance * run.size()) {
      return;
    }
    for (size_t c = run.begin; c < run.end; ++c) {
      gapped_[c].in_use = std::isnan(gapped_[c].blank);
    }
  });
}

bool KeptSums::AreSpectraLost() const {
  if (blank_spectra_ == samples_) return true;
  for (size_t c = 0; c < channels(); ++c) {
    if (std::isnan(all_[c].y1) && !std::isnan(SumsOf(c).y1)) return true;
  }
  return Log2ChanceOfZeros({0, channels()}) < kLog2SpectrumChance;
}

// Bounds the chance that these channels are all zero at once, in two ways.
// Cantelli's inequality says nothing of samples about 0. For those, the first
// and last samples show how common zeros are, by Fisher's exact test.
double KeptSums::Log2ChanceOfZeros(Range channels) const {
  double cantelli = 0, zeros = 0;
  for (size_t c = channels.begin; c < channels.end; ++c) {
    const Moments m = MomentsOf(c);
    const double bound = m.variance / (m.variance + m.mean * m.mean);
    // A channel can seem constant only because its zeros were left out.
    cantelli += std::log2(std::max(std::fmin(bound, 1), 1. / 16));
    zeros += (SumsOf(c).first == 0) + (SumsOf(c).last == 0);
  }
  double fisher = 0;
  for (size_t i = 1; i <= channels.size(); ++i) {
    fisher += std::log2((zeros + i) / (2 * channels.size() + i));
  }
  return std::min(cantelli, fisher);
}

const PowerSums& KeptSums::SumsOf(size_t channel) const {
  if (IsGapped(channel)) return gapped_[channel].sums;
  return without_spectra_.empty() ? all_[channel] : without_spectra_[channel];
}

size_t KeptSums::CountOf(size_t channel) const {
  if (IsGapped(channel)) return gapped_[channel].count;
  return without_spectra_.empty() ? samples_ : samples_ - blank_spectra_;
}

size_t KeptSums::lost_samples() const {
  size_t most = blank_spectra_;
  for (const Gapped& own : gapped_) {
    if (own.in_use) most = std::max(most, samples_ - own.count);
  }
  return most;
}

}  // namespace iqrm
