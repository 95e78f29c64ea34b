// Tells the user, once each, what the output alone would not make plain.

#ifndef IQRM_CLIENT_CLI_MASK_BLOCK_WARNINGS_H_
#define IQRM_CLIENT_CLI_MASK_BLOCK_WARNINGS_H_

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string_view>
#include <vector>

#include "client/cli/options.h"
#include "client/formats/exports/mask_writer.h"

namespace iqrm {

class BlockWarnings {
 public:
  // `command` must outlive this.
  explicit BlockWarnings(const MaskCommand& command) : command_(command) {}

  void About(const MaskRequest& request, const BlockMask& block,
             const MaskWriter& writer);
  void AboutCleaning(const Beam& beam);

 private:
  void AboutConstantChannels(const MaskRequest& request,
                             const BlockMask& block);
  void AboutPulses(const MaskRequest& request, const BlockMask& block);
  bool IsNew(std::string_view topic) { return topics_.insert(topic).second; }

  const MaskCommand& command_;
  std::set<std::string_view> topics_;
  // Of each beam's last block. NaN for a channel that was kept.
  std::map<std::optional<uint32_t>, std::vector<float>> masked_deviations_;
};

}  // namespace iqrm

#endif  // IQRM_CLIENT_CLI_MASK_BLOCK_WARNINGS_H_
