// Checks what a C caller says of its arrays.

#ifndef IQRM_CLIENT_C_ARGUMENTS_H_
#define IQRM_CLIENT_C_ARGUMENTS_H_

#include <cstddef>

#include "client/c/boundary.h"

namespace iqrm {

inline constexpr Limits kLimits;

// Comes before any copy, so that a wild count reads nothing.
absl::Status CheckCount(const char* name, size_t count, size_t limit);

absl::StatusOr<MutableBlock> ViewBlock(const iqrm_beam& beam, void* data,
                                       size_t samples, size_t row_stride);

}  // namespace iqrm

#endif  // IQRM_CLIENT_C_ARGUMENTS_H_
