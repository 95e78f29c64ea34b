#include "iqrm/replace.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/base/mask_bytes.h"
#include "core/base/names.h"
#include "core/base/status_macros.h"
#include "core/cleaning/cleaning.h"
#include "core/cleaning/fill.h"
#include "core/cleaning/holes.h"
#include "core/cleaning/levels.h"
#include "core/cleaning/medians.h"
#include "core/cleaning/steps.h"
#include "core/filters/filter.h"
#include "core/samples/block_shape.h"
#include "core/samples/sample_access.h"

namespace iqrm {
namespace {

absl::Status Check(const Block& block, const MaskResult& result,
                   const ReplaceOptions& options) {
  if (FilterName(options.filter).empty()) {
    return absl::InvalidArgumentError(absl::StrCat(
        "filter: unknown value ", static_cast<int>(options.filter)));
  }
  if (result.mask.size() != block.channels) {
    return absl::InvalidArgumentError(
        absl::StrCat("mask: has ", result.mask.size(),
                     " channels, and the block ", block.channels));
  }
  IQRM_ASSIGN_OR_RETURN(const size_t samples, CountSamples(block));
  if (!std::isfinite(options.value)) {
    return absl::InvalidArgumentError("value: must be finite");
  }
  uint64_t free_from = 0;
  for (const auto& [first, last] : result.masked_samples) {
    if (first < free_from || last < first || last >= samples) {
      return absl::InvalidArgumentError(absl::StrCat(
          "masked_samples: ", first, " to ", last,
          " is out of order, or not within the block's ", samples, " samples"));
    }
    free_from = last + 1;
  }
  return absl::OkStatus();
}

// The mean of `value(channel)` over the unmasked channels where it is finite.
// Constant channels count only where there are no others.
template <typename Function>
double MeanOfUnmasked(const Survey& survey, std::span<const uint8_t> mask,
                      Function value) {
  const bool all_masked = std::count(mask.begin(), mask.end(), 0) == 0;
  double sums[2] = {}, counts[2] = {};  // Of constant channels, and of others.
  for (size_t channel = 0; channel < mask.size(); ++channel) {
    if ((all_masked || !mask[channel]) && std::isfinite(value(channel))) {
      const bool varies = survey.deviations[channel] != 0;
      sums[varies] += value(channel);
      ++counts[varies];
    }
  }
  const bool varies = counts[1] > 0;
  return sums[varies] / counts[varies];
}

// What takes the place of masked samples, and of lost ones.
struct Fillings {
  Filling masked, lost;
};

// `own` is each channel's level.
Fillings Choose(const Survey& survey, const MaskResult& result,
                const ReplaceOptions& options, const Filling& own,
                const Filling& own_noise) {
  const auto everywhere = [&](auto value) {
    return std::vector(result.mask.size(), value);
  };
  const SampleType type = survey.block.sample_type;
  if (options.policy == Replacement::kConstant) {
    const Filling constant{everywhere(Nearest(type, options.value))};
    return {constant, constant};
  }
  // One level for all channels would leave a step in a lost sub-band.
  const bool is_noise = options.policy == Replacement::kNoise;
  Fillings fillings{result.discard ? own_noise : own,
                    is_noise ? own_noise : own};
  if (options.policy == Replacement::kLevel ||
      (result.masked_count() == 0 && result.masked_samples.empty())) {
    return fillings;
  }
  const double level = MedianLevelOf(survey, result.mask);
  if (std::isnan(level)) return fillings;
  const double variance = MeanOfUnmasked(survey, result.mask, [&](size_t c) {
    return std::pow<double>(survey.deviations[c], 2);
  });
  fillings.masked =
      is_noise && variance > 0
          ? Filling{everywhere(level),
                    everywhere(static_cast<float>(std::sqrt(variance))),
                    options.seed}
          : Filling{everywhere(Nearest(type, level))};
  return fillings;
}

}  // namespace

absl::StatusOr<Survey> SurveyForCleaning(const Block& block,
                                         const MaskResult& result,
                                         const ReplaceOptions& options,
                                         Survey known) {
  IQRM_RETURN_IF_ERROR(Check(block, result, options));
  const auto place = [](const Block& b) {
    return std::tuple(b.data.data(), b.data.size(), b.channels, b.sample_type,
                      b.layout, b.row_stride);
  };
  if (place(known.block) != place(block)) {
    IQRM_ASSIGN_OR_RETURN(known, SurveyBlock(block));
  }
  ListHoles(result, known);
  return known;
}

double CleanSurveyed(const MutableBlock& block, Survey survey,
                     const MaskResult& result, const ReplaceOptions& options,
                     CleanerMemory& memory) {
  SumWithoutHoles(block, survey);
  Filling own_noise{FollowLevels(survey, result.mask, memory),
                    memory.deviations, options.seed};
  const Filling own{Rounded(block.sample_type, own_noise.levels, result.mask)};
  for (size_t c = 0; c < block.channels; ++c) {
    if (own_noise.sigmas[c] == 0) own_noise.levels[c] = own.levels[c];
  }
  const Fillings fillings = Choose(survey, result, options, own, own_noise);
  AddStep(survey, result.mask, fillings.masked.levels, memory.steps);
  const std::vector<uint32_t> kept = ListKept(result.mask);
  const auto fill_holes = [&](const Filling& filling) {
    for (const auto& [band, time] : survey.losses) {
      Fill(block, survey.samples, filling, Within(band, kept), time);
    }
  };

  // The filter comes first, so that it neither reads nor changes a replacement.
  double removed = 0;
  if (options.filter == Filter::kNone) {
    memory.filter = {};
  } else {
    fill_holes(own);
    removed =
        FilterBlock(options.filter, block, survey, result.mask, memory.filter);
  }
  fill_holes(fillings.lost);
  for (const auto& [first, last] : result.masked_samples) {
    Fill(block, survey.samples, fillings.masked, kept, {first, last + 1});
  }
  Fill(block, survey.samples, fillings.masked, ListMasked(result.mask),
       {0, survey.samples});
  return removed;
}

double MedianLevelOf(const Survey& survey, std::span<const uint8_t> mask) {
  const std::vector<double> medians = ChannelMedians(survey);
  return MeanOfUnmasked(survey, mask, [&](size_t c) {
    return survey.counts[c] < 2 ? survey.means[c] : medians[c];
  });
}

absl::StatusOr<double> MedianLevel(const Block& block,
                                   std::span<const uint8_t> mask) {
  IQRM_ASSIGN_OR_RETURN(
      const Survey survey,
      SurveyForCleaning(block, {.mask = {mask.begin(), mask.end()}}, {}));
  const double level = MedianLevelOf(survey, mask);
  return std::isnan(level) ? 0 : level;
}

absl::Status ReplaceMasked(const MutableBlock& block,
                           std::span<const uint8_t> mask,
                           const ReplaceOptions& options) {
  const MaskResult result{.mask = {mask.begin(), mask.end()}};
  IQRM_ASSIGN_OR_RETURN(const Survey survey,
                        SurveyForCleaning(block, result, options));
  // What is lost stays so.
  const std::span<std::byte> data = block.data;
  const std::vector<std::byte> before(
      data.begin(), survey.losses.empty() ? data.begin() : data.end());
  CleanerMemory memory;
  CleanSurveyed(block, survey, result, options, memory);
  const Grid grid(block, survey.samples);
  VisitFormat(block.sample_type, [&](auto format) {
    for (const auto& [band, time] : survey.losses) {
      for (size_t t = time.begin; t < time.end; ++t) {
        for (size_t c = band.begin; c < band.end; ++c) {
          if (mask[c]) continue;
          const size_t at = grid.At(t, c);
          format.WriteAt(data.data(), at, 0, format.ReadAt(before.data(), at));
        }
      }
    }
  });
  return absl::OkStatus();
}

absl::Status Cleaner::Clean(const MutableBlock& block, const MaskResult& result,
                            const ReplaceOptions& options) {
  IQRM_ASSIGN_OR_RETURN(Survey survey,
                        SurveyForCleaning(block, result, options));
  removed_ = CleanSurveyed(block, std::move(survey), result, options, memory_);
  return absl::OkStatus();
}

std::string_view ReplacementName(Replacement replacement) {
  return NameAt(replacement, {"median", "constant", "noise", "level"});
}

std::string_view FilterName(Filter filter) {
  return NameAt(filter, {"none", "auto", "zero-dm"});
}

absl::StatusOr<Replacement> ParseReplacement(std::string_view name) {
  return ParseName("replacement", name, Replacement{}, ReplacementName);
}

absl::StatusOr<Filter> ParseFilter(std::string_view name) {
  return ParseName("filter", name, Filter{}, FilterName);
}

}  // namespace iqrm
