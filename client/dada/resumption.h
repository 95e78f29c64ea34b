// Where a filter goes on with an observation that another began, and the header
// that gives the rest its right time.

#ifndef IQRM_CLIENT_DADA_RESUMPTION_H_
#define IQRM_CLIENT_DADA_RESUMPTION_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>

#include "client/dada/rings.h"

namespace iqrm {

// What an observation can be cut into.
struct Unit {
  size_t bytes;
  double seconds = 0;  // 0 if that is not known.
  size_t lead = 0;     // The bytes before the first whole one.
};

// Its numbers are bytes from the start of the observation.
struct Resumption {
  uint64_t lost_from;  // What comes before was passed on, as far as is known.
  uint64_t start;      // Of the first whole unit that is new, and still there.
  // Unset if the header cannot tell of a later start.
  std::optional<std::string> header;
};

// `begun` has a position, from which `block_bytes` may have been passed on.
Resumption Resume(const Rings::Start& begun, Unit unit, size_t block_bytes,
                  bool has_output);

}  // namespace iqrm

#endif  // IQRM_CLIENT_DADA_RESUMPTION_H_
