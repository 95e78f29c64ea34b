// Runs a suite on each SIMD target that the CPU has.

#ifndef IQRM_TESTS_SUPPORT_EVERY_TARGET_H_
#define IQRM_TESTS_SUPPORT_EVERY_TARGET_H_

#include "gtest/gtest.h"
#include "hwy/targets.h"
#include "tests/support/test_data.h"

namespace iqrm {

class OnEveryTarget : public testing::TestWithParam<int64_t> {
  ScopedSimdTarget target_{GetParam()};
};

}  // namespace iqrm

// NOLINTBEGIN(bugprone-macro-parentheses): `Suite` is a name.
#define IQRM_ON_EVERY_TARGET(Suite)                  \
  using Suite = OnEveryTarget;                       \
  INSTANTIATE_TEST_SUITE_P(                          \
      Simd, Suite, testing::ValuesIn(SimdTargets()), \
      [](const auto& info) { return hwy::TargetName(info.param); })
// NOLINTEND(bugprone-macro-parentheses)

#endif  // IQRM_TESTS_SUPPORT_EVERY_TARGET_H_
