// Finds the sign of integer samples that nothing declares.

#ifndef IQRM_CLIENT_FORMATS_OBSERVATIONS_SIGN_JUDGE_H_
#define IQRM_CLIENT_FORMATS_OBSERVATIONS_SIGN_JUDGE_H_

#include <cstddef>
#include <cstdint>
#include <span>

namespace iqrm {

// Each reading has a seam, where its top is stored next to its bottom. Noise
// can cross only the seam of the wrong reading. Interference can seem to cross
// either, so it has no say.
class SignJudge {
 public:
  // `is_signed` stands until there is evidence.
  SignJudge(int bits, bool is_signed)
      : range_(1 << bits), is_signed_(is_signed) {}

  // Takes the next block, spectrum after spectrum and read as unsigned. Returns
  // true if earlier ones now prove to have been misread.
  bool Add(std::span<const float> block, size_t channels);

  bool is_signed() const { return is_signed_; }

 private:
  int range_;
  bool is_signed_;
  int64_t evidence_ = 0;  // Above 0 for signed.
  // The readings agree until a sample has its top bit set.
  bool has_mattered_ = false;
};

}  // namespace iqrm

#endif  // IQRM_CLIENT_FORMATS_OBSERVATIONS_SIGN_JUDGE_H_
