#include "iqrm/replace.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <random>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/block_shape.h"
#include "core/medians.h"
#include "core/sample_access.h"
#include "core/status_macros.h"
#include "iqrm/statistics.h"

namespace iqrm {
namespace {

absl::StatusOr<size_t> CountMaskedSamples(const Block& block,
                                          std::span<const uint8_t> mask) {
  if (mask.size() == block.channels) return CountSamples(block);
  return absl::InvalidArgumentError(absl::StrCat(
      "mask: has ", mask.size(), " channels, and the block ", block.channels));
}

// The mean of `value(channel)` over the unmasked channels where it is finite.
template <typename Function>
double MeanOfUnmasked(std::span<const uint8_t> mask, Function value) {
  const bool all_masked = std::count(mask.begin(), mask.end(), 0) == 0;
  double sum = 0, count = 0;
  for (size_t channel = 0; channel < mask.size(); ++channel) {
    if ((all_masked || !mask[channel]) && std::isfinite(value(channel))) {
      sum += value(channel);
      ++count;
    }
  }
  return count > 0 ? sum / count : 0;
}

// Sets each masked sample to `next()`, in the order of memory.
template <typename Function>
void FillEach(const MutableBlock& block, size_t samples,
              const std::vector<uint32_t>& masked, Function next) {
  VisitFormat(block.sample_type, [&](auto format) {
    std::byte* const data = block.data.data();
    if (block.layout == Layout::kTimeMajor) {
      for (size_t t = 0; t < samples; ++t) {
        for (const size_t channel : masked) {
          format.Write(data, t * block.channels + channel, next(format));
        }
      }
      return;
    }
    for (const size_t channel : masked) {
      for (size_t t = 0; t < samples; ++t) {
        format.Write(data, channel * samples + t, next(format));
      }
    }
  });
}

}  // namespace

absl::StatusOr<double> MedianLevel(const Block& block,
                                   std::span<const uint8_t> mask) {
  IQRM_ASSIGN_OR_RETURN(const size_t samples, CountMaskedSamples(block, mask));
  const std::vector<double> medians = ChannelMedians(block, samples);
  return MeanOfUnmasked(mask, [&](size_t c) { return medians[c]; });
}

absl::Status ReplaceMasked(const MutableBlock& block,
                           std::span<const uint8_t> mask,
                           const ReplaceOptions& options) {
  IQRM_ASSIGN_OR_RETURN(const size_t samples, CountMaskedSamples(block, mask));
  if (!std::isfinite(options.value)) {
    return absl::InvalidArgumentError("value: must be finite");
  }
  std::vector<uint32_t> masked;
  for (uint32_t channel = 0; channel < block.channels; ++channel) {
    if (mask[channel]) masked.push_back(channel);
  }
  if (masked.empty()) return absl::OkStatus();

  double level = options.value;
  if (options.policy != Replacement::kConstant) {
    IQRM_ASSIGN_OR_RETURN(level, MedianLevel(block, mask));
  }
  if (options.policy != Replacement::kNoise) {
    const double stored = VisitFormat(block.sample_type, [&](auto format) {
      return static_cast<double>(format.Nearest(level));
    });
    FillEach(block, samples, masked, [stored](auto format) {
      return static_cast<typename decltype(format)::Value>(stored);
    });
    return absl::OkStatus();
  }

  IQRM_ASSIGN_OR_RETURN(const auto spectra, ComputeStatistics(block, {}));
  const double sigma = std::sqrt(MeanOfUnmasked(mask, [&](size_t c) {
    return std::pow<double>(spectra[0].values[c], 2);
  }));
  std::mt19937_64 random(options.seed);
  std::normal_distribution<double> gaussian;
  FillEach(block, samples, masked, [&](auto format) {
    return format.Nearest(level + sigma * gaussian(random));
  });
  return absl::OkStatus();
}

}  // namespace iqrm
