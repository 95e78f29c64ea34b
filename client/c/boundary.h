// What the two C libraries share: a beam, and the way from a status to a code.

#ifndef IQRM_CLIENT_C_BOUNDARY_H_
#define IQRM_CLIENT_C_BOUNDARY_H_

#include <exception>
#include <memory>
#include <new>

#include "iqrm/beam.h"

struct iqrm_beam {
  iqrm::Beam core;
  iqrm::Block shape;  // Has no data.
  // Set while a client serves the beam, and shared with its other beams.
  std::shared_ptr<const iqrm::ManySource> client;
};

// Sets iqrm_last_error, and returns `code`. Its symbol's version names the
// release, so two libraries that might disagree on iqrm_beam do not load.
extern "C" int iqrm_private_fail(int code, const char* message, size_t length);

// For a pointer argument, in a function that returns a status.
#define IQRM_REQUIRE(pointer) \
  if (!(pointer)) return absl::InvalidArgumentError(#pointer ": is NULL")

namespace iqrm {

// Runs the body of a C function. Only standard exceptions are caught, because
// glibc aborts if the one that cancels a thread is.
template <typename Body>
int Guard(Body body) {
  const auto fail = [](absl::StatusCode code, absl::string_view message) {
    return iqrm_private_fail(static_cast<int>(code), message.data(),
                             message.size());
  };
  try {
    const absl::Status status = body();
    return status.ok() ? 0 : fail(status.code(), status.message());
  } catch (const std::bad_alloc&) {
    return fail(absl::StatusCode::kResourceExhausted, "out of memory");
  } catch (const std::exception& error) {
    return fail(absl::StatusCode::kInternal, error.what());
  }
}

}  // namespace iqrm

#endif  // IQRM_CLIENT_C_BOUNDARY_H_
