// Finds the sign of integer samples that nothing declares.

#ifndef IQRM_CLIENT_FORMATS_OBSERVATIONS_SIGN_JUDGE_H_
#define IQRM_CLIENT_FORMATS_OBSERVATIONS_SIGN_JUDGE_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace iqrm {

// Each reading has a seam, where its top is stored next to its bottom. Noise
// can cross only the seam of the wrong reading. Interference can seem to cross
// either, but mostly in few channels, so each has one vote at most.
class SignJudge {
 public:
  // Interference seldom gives a greater Lead.
  static constexpr double kSureLead = 1. / 8;

  explicit SignJudge(int bits) : range_(1 << bits) {}

  // Takes the next block, spectrum after spectrum and read as unsigned.
  void Add(std::span<const float> block, size_t channels);

  // The share of live channels that vote for signed, less that for unsigned.
  double Lead() const;
  // The readings agree until a sample has its top bit set.
  bool sign_matters() const { return sign_matters_; }

 private:
  int range_;
  // For each channel: its short steps over the unsigned seam less those over
  // the signed one, and all its steps over either that are up to twice as long.
  std::vector<int64_t> crossings_, jumps_;
  std::vector<int> is_live_;
  bool sign_matters_ = false;
};

}  // namespace iqrm

#endif  // IQRM_CLIENT_FORMATS_OBSERVATIONS_SIGN_JUDGE_H_
