// What the robust method remembers of a beam, and the bytes that carry it.

#ifndef IQRM_CORE_ROBUST_MEMORY_H_
#define IQRM_CORE_ROBUST_MEMORY_H_

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "core/robust/groups.h"
#include "core/robust/scale.h"
#include "iqrm/mask.h"

namespace iqrm {

struct ChannelHistory {
  float level = 0;           // Its usual value, on the baseline's scale.
  uint16_t blocks_away = 0;  // How long it has been far from that.
  uint8_t weight = 0;        // The blocks behind `level`; 0 if it has none.
  uint8_t rises = 0;         // Bit k: whether it stood high k + 1 blocks ago.
};

// Of one statistic. It has no channels before the beam's first block.
struct Baseline {
  Scale scale = Scale::kLinear;
  uint8_t upset_blocks = 0;  // How long the band as a whole has been changed.
  float jitter = 0;  // The mean size of the gain's change from block to block.
  std::vector<float> noise;  // Of one block's value, by group.
  std::vector<ChannelHistory> channels;
};

struct BeamMemory {
  uint64_t identity = 0;  // A hash of all that resets the memory.
  // In a block like those behind the levels; 0 if unknown.
  uint64_t samples = 0;
  std::vector<Baseline> baselines;  // By spectrum.
};

// Empty bytes are valid, and so is an intact memory of another version.
absl::Status ValidateMemory(std::string_view bytes);

// The request's valid memory, or a blank one where it is of something else.
// The request has its spectra.
BeamMemory Recall(const MaskRequest& request);

std::string Encode(const BeamMemory& memory);

// Writes the checksum of the rest into the first 8 bytes.
void Seal(std::string& bytes);

}  // namespace iqrm

#endif  // IQRM_CORE_ROBUST_MEMORY_H_
