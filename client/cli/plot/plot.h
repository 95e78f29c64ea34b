// The --plot picture: the data before and after, the mask, and the occupancy.

#ifndef IQRM_CLIENT_CLI_PLOT_PLOT_H_
#define IQRM_CLIENT_CLI_PLOT_PLOT_H_

#include <memory>
#include <span>
#include <vector>

#include "client/cli/plot/time_frequency_grid.h"
#include "client/formats/exports/mask_writer.h"
#include "client/formats/input.h"

namespace iqrm {

class Plot {
 public:
  // `input` must outlive this. What a filter removed gets panels of its own.
  Plot(const Input& input, std::unique_ptr<OutputFile> output, bool filtered);

  void AddBefore(const Block& piece) { Add(piece, before_); }
  void AddBefore(std::span<const float> vector) { before_.Add(vector); }
  // Without cleaned data, the second panel blanks the masked channels.
  void AddAfter(const Block& piece) { Add(piece, after_); }
  void AddMask(const BlockMask& block);

  // Needs LoadModule("cairo").
  absl::Status Finish();

 private:
  static void Add(const Block& piece, TimeFrequencyGrid& grid);

  const Input& input_;
  const std::unique_ptr<OutputFile> output_;
  const bool filtered_;
  TimeFrequencyGrid before_, after_, mask_, bursts_;
  std::vector<uint64_t> masked_samples_;  // By channel.
  std::vector<KeptPulse> pulses_;  // Counted from the start of the input.
};

}  // namespace iqrm

#endif  // IQRM_CLIENT_CLI_PLOT_PLOT_H_
