#include "iqrm/statistics.h"

#include <array>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "core/base/names.h"
#include "core/statistics/statistic_table.h"

namespace iqrm {
namespace {

// A constant channel has a variance of exactly 0, so its ratios are NaN.
constexpr StatisticDefinition kDefinitions[] = {
    {Statistic::kStd, "std", Needs{},
     [](const Moments& m) { return std::sqrt(m.variance); }},
    {Statistic::kAcf1, "acf1", Needs{.lagged = true},
     [](const Moments& m) { return std::abs(m.autocovariance / m.variance); }},
    {Statistic::kSkew, "skew", Needs{.high_powers = true},
     [](const Moments& m) {
       return std::abs(m.third / (m.variance * std::sqrt(m.variance)));
     }},
    {Statistic::kKurtosis, "kurtosis", Needs{.high_powers = true},
     [](const Moments& m) {
       return std::abs(m.fourth / (m.variance * m.variance) - 3);
     }},
};

}  // namespace

absl::StatusOr<const StatisticDefinition*> FindStatistic(Statistic statistic,
                                                         const char* field) {
  for (const StatisticDefinition& definition : kDefinitions) {
    if (definition.statistic == statistic) return &definition;
  }
  return absl::InvalidArgumentError(absl::StrCat(
      field, ": unset or unknown statistic ", static_cast<int>(statistic)));
}

std::span<const Statistic> AllStatistics() {
  static constexpr auto kAll = [] {
    std::array<Statistic, std::size(kDefinitions)> all{};
    for (size_t i = 0; i < all.size(); ++i) all[i] = kDefinitions[i].statistic;
    return all;
  }();
  return kAll;
}

std::string_view StatisticName(Statistic statistic) {
  const auto definition = FindStatistic(statistic);
  return definition.ok() ? (*definition)->name : "";
}

absl::StatusOr<Statistic> ParseStatistic(std::string_view name) {
  return ParseName("statistic", name, Statistic::kStd, StatisticName);
}

}  // namespace iqrm
