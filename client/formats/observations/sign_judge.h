// Finds the sign of integer samples that nothing declares.

#ifndef IQRM_CLIENT_FORMATS_OBSERVATIONS_SIGN_JUDGE_H_
#define IQRM_CLIENT_FORMATS_OBSERVATIONS_SIGN_JUDGE_H_

#include <cstdint>
#include <span>
#include <vector>

namespace iqrm {

// Each reading has a seam, where its top is stored next to its bottom. Noise
// can cross only the seam of the wrong reading.
class SignJudge {
 public:
  // `is_signed` stands until there is evidence.
  SignJudge(int bits, bool is_signed)
      : range_(1 << bits), is_signed_(is_signed) {}

  // Takes the next spectrum, read as unsigned.
  void Add(std::span<const float> spectrum);
  // Returns true if earlier blocks now prove to have been misread.
  bool EndBlock();

  bool is_signed() const { return is_signed_; }

 private:
  // From one spectrum to the next.
  struct Step {
    double size;   // The mean over channels, the shorter way round.
    int evidence;  // Above 0 for signed.
  };

  int range_;
  bool is_signed_;
  std::vector<int> before_, after_;
  std::vector<Step> steps_;  // Of this block.
  int64_t evidence_ = 0;     // Of those before.
  // The readings agree until a sample has its top bit set.
  int bits_seen_ = 0;
  bool has_mattered_ = false;
};

}  // namespace iqrm

#endif  // IQRM_CLIENT_FORMATS_OBSERVATIONS_SIGN_JUDGE_H_
