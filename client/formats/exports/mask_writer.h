// Where masks go: one writer for each output format.

#ifndef IQRM_CLIENT_FORMATS_EXPORTS_MASK_WRITER_H_
#define IQRM_CLIENT_FORMATS_EXPORTS_MASK_WRITER_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/formats/observations/observation.h"
#include "client/formats/output.h"
#include "iqrm/mask.h"

namespace iqrm {

struct BlockMask {
  uint64_t index = 0;
  uint64_t start_sample = 0, samples = 0;  // Both 0 for a statistic vector.
  MaskResult result;
  std::optional<uint32_t> beam;  // Where the input has several.
};

// The block's line in --format jsonl.
std::string JsonLine(const BlockMask& block);

class MaskWriter {
 public:
  virtual ~MaskWriter() = default;

  // Shows the next samples of a block, before its mask is known.
  virtual absl::Status Observe(const Block&) { return absl::OkStatus(); }
  virtual absl::Status Add(const BlockMask& block) = 0;
  // Tells what a filter then took from that block, as Cleaner::removed() does.
  virtual void AddFiltered(const BlockMask&, double /*removed*/) {}
  // Whether the output can say that a block is discarded, or samples masked.
  virtual bool HoldsDiscards() const { return true; }
  virtual bool HoldsSamples() const { return false; }
  // Completes the output. Without it, no file is left.
  virtual absl::Status Finish() = 0;
};

// What a writer is told. It must outlive the writer.
struct Export {
  const InputFile& input;
  const InputInfo& info;
  std::string path;
  uint64_t block_samples = 0;
  // A fixed list holds the channels masked in more than this share of blocks.
  double share = .5;
  std::optional<double> max_dm = {};  // That an rfifind mask must hold to.

  absl::StatusOr<std::unique_ptr<OutputFile>> Create(
      const std::string& name) const {
    return CreateOutput(name, Replaces::kReport, &input);
  }
};

using WriterOr = absl::StatusOr<std::unique_ptr<MaskWriter>>;

std::vector<std::string> ExportFormatNames();
WriterOr CreateMaskWriter(const std::string& format, const Export& to);
// The files that a format writes when it is given `path`.
std::vector<std::string> ExportPaths(const std::string& format,
                                     const std::string& path);

// Counts how often each channel is masked. A discarded block says nothing about
// any one channel, and is left out.
class Occupancy {
 public:
  void Add(const MaskResult& result);

  uint64_t blocks() const { return blocks_; }
  double ShareOf(size_t channel) const {
    return usable_ > 0 ? static_cast<double>(counts_[channel]) / usable_ : 1;
  }
  // A flag for each channel that is masked in more than `share` of the blocks.
  std::vector<bool> Above(double share) const;

 private:
  uint64_t blocks_ = 0, usable_ = 0;
  std::vector<uint64_t> counts_;
};

// The first and last index of each run of set flags.
std::vector<std::pair<size_t, size_t>> Runs(const std::vector<bool>& flags);

}  // namespace iqrm

#endif  // IQRM_CLIENT_FORMATS_EXPORTS_MASK_WRITER_H_
