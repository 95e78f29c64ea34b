// The statistics written straight from their definitions, in two passes.

#ifndef IQRM_TESTS_SUPPORT_PLAIN_STATISTICS_H_
#define IQRM_TESTS_SUPPORT_PLAIN_STATISTICS_H_

#include <cstddef>
#include <vector>

#include "iqrm/block.h"
#include "iqrm/statistics.h"

namespace iqrm {

// Samples by channel, then time.
using Channels = std::vector<std::vector<double>>;

double PlainStatistic(Statistic statistic, const std::vector<double>& samples);

// Packs the samples from `begin` up to `end`, a bit at a time.
std::vector<std::byte> Pack(const Channels& channels, SampleType type,
                            Layout layout, size_t begin = 0,
                            size_t end = SIZE_MAX);

}  // namespace iqrm

#endif  // IQRM_TESTS_SUPPORT_PLAIN_STATISTICS_H_
