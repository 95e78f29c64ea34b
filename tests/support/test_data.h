// Inputs that several tests and benchmarks share.

#ifndef IQRM_TESTS_SUPPORT_TEST_DATA_H_
#define IQRM_TESTS_SUPPORT_TEST_DATA_H_

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

namespace iqrm {

std::filesystem::path SourceDirectory();

// The MeerTRAP spectrum in IQRM_TEST_DATA, or nothing where that is absent.
std::vector<float> MeertrapSpectrum();

// Noise on a smooth bandpass, with a share of the channels raised.
std::vector<float> NoisySpectrum(size_t channels, double spoiled,
                                 uint64_t seed);

std::vector<std::byte> RandomBytes(size_t size, uint64_t seed);

// Highway's targets that this CPU runs and the project compiles.
std::vector<int64_t> SimdTargets();

// Makes the kernels run on one target while it lives.
class ScopedSimdTarget {
 public:
  explicit ScopedSimdTarget(int64_t target);
  ~ScopedSimdTarget();
};

}  // namespace iqrm

#endif  // IQRM_TESTS_SUPPORT_TEST_DATA_H_
