// IQRM written straight from its definition, as the oracle for the fast one.

#ifndef IQRM_TESTS_SUPPORT_PLAIN_IQRM_H_
#define IQRM_TESTS_SUPPORT_PLAIN_IQRM_H_

#include <cstdint>
#include <vector>

namespace iqrm {

// Returns the Reason bits of each channel.
std::vector<uint8_t> PlainIqrm(const std::vector<float>& x, int64_t radius,
                               double threshold,
                               const std::vector<uint32_t>& ignored = {});

}  // namespace iqrm

#endif  // IQRM_TESTS_SUPPORT_PLAIN_IQRM_H_
