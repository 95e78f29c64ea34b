// Whether stored samples look like what their header says, in any format.

#ifndef IQRM_CLIENT_FORMATS_OBSERVATIONS_SAMPLE_CHECKS_H_
#define IQRM_CLIENT_FORMATS_OBSERVATIONS_SAMPLE_CHECKS_H_

#include <cstddef>
#include <span>
#include <string>

namespace iqrm {

// Samples as they are stored: rows of `stride` values, of which `count` from
// `first` are looked at. 32 bits are a float. A row of zeros was lost, and
// tells nothing.
struct SampleRows {
  std::span<const std::byte> data;
  int bits;
  size_t stride, first, count;
  bool is_big_endian = false;
};

// How much integers vary when read as signed, over how much when unsigned.
// It is 1 when too many were lost to tell.
double SignedSpreadRatio(const SampleRows& rows);

// Warns when they make far more sense with their bytes swapped; or with the
// other sign, unless the user chose it. Returns false when too many were lost
// to tell, so that later ones must be checked.
bool CheckSamples(const std::string& name, const SampleRows& rows,
                  bool is_signed, bool is_sign_chosen);

// Reverses the bytes of each value.
void SwapBytes(std::span<std::byte> values, size_t value_bytes);

// The value of an unsigned sample's bits in two's complement.
inline double AsSigned(double sample, int bits) {
  return sample >= 1 << (bits - 1) ? sample - (1 << bits) : sample;
}

}  // namespace iqrm

#endif  // IQRM_CLIENT_FORMATS_OBSERVATIONS_SAMPLE_CHECKS_H_
