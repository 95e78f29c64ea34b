#include "client/formats/observations/sign_judge.h"

#include <algorithm>
#include <cstdlib>
#include <utility>

namespace iqrm {
namespace {

// Whether a step of at most `reach` joins the top of the range to its bottom.
// It has no branches, so that loops take vectors.
int CrossesSeam(int from, int to, int range, int reach) {
  const int low = std::min(from, to), high = std::max(from, to);
  // Lost and saturated samples jump to the ends from anywhere. So the bottom
  // never counts, and the top only with the nearest value that does.
  return (low > 0) & (low + range - high <= (high == range - 1 ? 2 : reach));
}

}  // namespace

void SignJudge::Add(std::span<const float> spectrum) {
  before_.swap(after_);
  after_.assign(spectrum.begin(), spectrum.end());
  int bits_seen = 0;
  for (const int sample : after_) bits_seen |= sample;
  bits_seen_ |= bits_seen;

  const int range = range_, middle = range / 2;
  int64_t total = 0;
  for (size_t c = 0; c < before_.size(); ++c) {
    const int step = std::abs(after_[c] - before_[c]);
    total += std::min(step, range - step);
  }
  if (total == 0) return;
  const double size = static_cast<double>(total) / before_.size();
  // A longer step is a spike, which either reading can have.
  const int reach = std::clamp<double>(4 * size, 2, range / 8.);
  int evidence = 0;
  for (size_t c = 0; c < before_.size(); ++c) {
    const int from = before_[c], to = after_[c];
    evidence += CrossesSeam(from, to, range, reach) -
                CrossesSeam(from ^ middle, to ^ middle, range, reach);
  }
  steps_.push_back({size, evidence});
}

bool SignJudge::EndBlock() {
  std::ranges::sort(steps_, {}, &Step::size);
  for (const Step& step : steps_) {
    // Beyond this the whole band has jumped, which noise does not do.
    if (step.size > 2 * steps_[steps_.size() / 2].size + 1) break;
    evidence_ += step.evidence;
  }
  steps_.clear();
  const bool was_signed = is_signed_;
  if (evidence_ != 0) is_signed_ = evidence_ > 0;
  const bool mattered = std::exchange(has_mattered_, bits_seen_ >= range_ / 2);
  return mattered && is_signed_ != was_signed;
}

}  // namespace iqrm
