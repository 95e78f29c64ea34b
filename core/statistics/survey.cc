// Makes whole spectra of the pieces of a block, and statistics of their sums.

#include "core/statistics/survey.h"

#include <algorithm>
#include <numeric>

#include "core/base/status_macros.h"
#include "core/samples/block_shape.h"

namespace iqrm {
namespace {

constexpr Statistic kDefaultStatistics[] = {Statistic::kStd};

absl::Status NotStarted() {
  return absl::FailedPreconditionError("no block has been started");
}

}  // namespace

std::vector<size_t> CountLost(const Survey& survey,
                              std::span<const uint32_t> channels) {
  std::vector<size_t> lost(survey.samples);
  for (const auto& [band, time] : survey.losses) {
    const size_t count = Within(band, channels).size();
    for (size_t t = time.begin; t < time.end; ++t) lost[t] += count;
  }
  return lost;
}

absl::Status Surveyor::Start(const Block& shape,
                             std::span<const Statistic> statistics,
                             bool lists_losses) {
  started_ = false;
  IQRM_RETURN_IF_ERROR(ValidateShape(shape));
  if (statistics.empty()) statistics = kDefaultStatistics;
  definitions_.clear();
  needs_ = {};
  for (const Statistic statistic : statistics) {
    IQRM_ASSIGN_OR_RETURN(const auto* definition, FindStatistic(statistic));
    definitions_.push_back(definition);
    needs_.lagged |= definition->needs.lagged;
    needs_.high_powers |= definition->needs.high_powers;
  }
  shape_ = shape;
  shape_.data = {};
  sums_.Start(shape.channels, lists_losses);
  carry_.clear();
  bytes_ = 0;
  started_ = true;
  return absl::OkStatus();
}

absl::Status Surveyor::Add(std::span<const std::byte> piece) {
  if (!started_) return NotStarted();
  if (piece.empty()) return absl::OkStatus();
  if (shape_.layout == Layout::kTimeMajor) {
    AddTimeMajor(piece);
  } else {
    IQRM_ASSIGN_OR_RETURN(const size_t samples,
                          CountSamplesIn(shape_, piece.size()));
    AddSamples(piece, samples);
  }
  bytes_ += piece.size();
  return absl::OkStatus();
}

absl::Status Surveyor::Finish(std::vector<Spectrum>& spectra) {
  if (!started_) return NotStarted();
  started_ = false;
  if (sums_.samples() == 0 || !carry_.empty()) {
    IQRM_ASSIGN_OR_RETURN(const size_t samples, CountSamplesIn(shape_, bytes_));
    AddSamples(carry_, samples - sums_.samples());
  }
  sums_.Finish();
  spectra.resize(definitions_.size());
  for (size_t s = 0; s < spectra.size(); ++s) {
    spectra[s].statistic = definitions_[s]->statistic;
    spectra[s].values.resize(sums_.channels());
  }
  for (size_t channel = 0; channel < sums_.channels(); ++channel) {
    const Moments moments = sums_.MomentsOf(channel);
    for (size_t s = 0; s < spectra.size(); ++s) {
      spectra[s].values[channel] = definitions_[s]->formula(moments);
    }
  }
  return absl::OkStatus();
}

Survey Surveyor::Report(std::span<const std::byte> data) const {
  const size_t channels = sums_.channels();
  Survey survey{shape_,
                sums_.samples(),
                sums_.lost_samples(),
                sums_.lost_spectra(),
                sums_.losses(),
                std::vector<size_t>(channels),
                std::vector<float>(channels, NAN),
                std::vector<float>(channels, NAN)};
  survey.block.data = data;
  if (survey.lost_spectra == survey.samples) return survey;
  for (size_t c = 0; c < channels; ++c) {
    const Moments moments = sums_.MomentsOf(c);
    survey.counts[c] = sums_.CountOf(c);
    survey.means[c] = moments.mean;
    survey.deviations[c] =
        sums_.IsNearlyBlank(c) ? 0 : std::sqrt(moments.variance);
  }
  return survey;
}

// Takes the fewest spectra that end on a byte at a time, and carries what is
// left over to the next piece.
void Surveyor::AddTimeMajor(std::span<const std::byte> piece) {
  const size_t spectrum_bits = Grid(shape_, 0).row_bits;
  const size_t group_bytes = std::lcm(spectrum_bits, size_t{8}) / 8;
  const auto carry = [&](size_t bytes) {
    carry_.insert(carry_.end(), piece.begin(), piece.begin() + bytes);
    piece = piece.subspan(bytes);
  };
  if (!carry_.empty()) {
    carry(std::min(piece.size(), group_bytes - carry_.size()));
    if (carry_.size() < group_bytes) return;
    AddSamples(carry_, group_bytes * 8 / spectrum_bits);
    carry_.clear();
  }
  const size_t whole = piece.size() / group_bytes * group_bytes;
  AddSamples(piece, whole * 8 / spectrum_bits);
  piece = piece.subspan(whole);
  carry(piece.size());
}

void Surveyor::AddSamples(std::span<const std::byte> data, size_t samples) {
  if (samples == 0) return;
  Piece piece{shape_, samples, needs_};
  piece.block.data = data;
  sums_.Add(piece);
}

absl::StatusOr<const Surveyor*> SurveyBlock(
    const Block& block, std::span<const Statistic> statistics,
    std::vector<Spectrum>& spectra) {
  // A wrong channel count must fail before memory is sized from it.
  IQRM_RETURN_IF_ERROR(CountSamples(block).status());
  thread_local Surveyor surveyor;
  IQRM_RETURN_IF_ERROR(
      surveyor.Start(block, statistics, /*lists_losses=*/true));
  IQRM_RETURN_IF_ERROR(surveyor.Add(block.data));
  IQRM_RETURN_IF_ERROR(surveyor.Finish(spectra));
  return &surveyor;
}

absl::StatusOr<Survey> SurveyBlock(const Block& block) {
  std::vector<Spectrum> spectra;
  IQRM_ASSIGN_OR_RETURN(const Surveyor* surveyor,
                        SurveyBlock(block, {}, spectra));
  return surveyor->Report(block.data);
}

class StatisticAccumulator::Impl : public Surveyor {};

StatisticAccumulator::StatisticAccumulator()
    : impl_(std::make_unique<Impl>()) {}
StatisticAccumulator::StatisticAccumulator(StatisticAccumulator&&) noexcept =
    default;
StatisticAccumulator& StatisticAccumulator::operator=(
    StatisticAccumulator&&) noexcept = default;
StatisticAccumulator::~StatisticAccumulator() = default;

absl::Status StatisticAccumulator::Start(
    const Block& shape, std::span<const Statistic> statistics) {
  return impl_->Start(shape, statistics);
}

absl::Status StatisticAccumulator::Add(std::span<const std::byte> piece) {
  return impl_->Add(piece);
}

absl::Status StatisticAccumulator::Finish(std::vector<Spectrum>& spectra) {
  return impl_->Finish(spectra);
}

std::vector<float> StatisticAccumulator::Means() const {
  std::vector<float> means(impl_->sums().channels());
  for (size_t c = 0; c < means.size(); ++c) {
    means[c] = impl_->sums().MomentsOf(c).mean;
  }
  return means;
}

uint64_t StatisticAccumulator::LostSamples() const {
  return impl_->sums().lost_samples();
}

uint64_t StatisticAccumulator::LostSpectra() const {
  return impl_->sums().lost_spectra();
}

absl::StatusOr<std::vector<Spectrum>> ComputeStatistics(
    const Block& block, std::span<const Statistic> statistics) {
  std::vector<Spectrum> spectra;
  IQRM_RETURN_IF_ERROR(SurveyBlock(block, statistics, spectra).status());
  return spectra;
}

}  // namespace iqrm
