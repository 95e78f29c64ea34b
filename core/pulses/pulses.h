// A bright pulse raises the statistics of the channels that it crosses, as
// interference does. It is told apart by leaving their noise as it was, and by
// reaching them one after another. docs/pulses.md describes the search.

#ifndef IQRM_CORE_PULSES_PULSES_H_
#define IQRM_CORE_PULSES_PULSES_H_

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "core/statistics/survey.h"
#include "iqrm/mask.h"

namespace iqrm {

struct FoundPulses {
  std::vector<KeptPulse> pulses = {};   // In order of time.
  std::vector<uint32_t> channels = {};  // Those that they account for.
};

// Finds the pulses that have made outliers in `mask`. Where the whole band has
// risen, a pulse need not have made any.
FoundPulses FindPulses(const Survey& survey, std::span<const uint8_t> mask,
                       const std::optional<Band>& band, bool has_band_risen);

}  // namespace iqrm

#endif  // IQRM_CORE_PULSES_PULSES_H_
