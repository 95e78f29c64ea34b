// Masks and cleans the filterbank samples on standard input in many ways, and
// prints each mask and a hash of the cleaned bytes, to compare between
// machines. Usage: digest CHANNELS

#include <algorithm>
#include <iostream>
#include <iterator>
#include <numeric>
#include <string>
#include <vector>

#include "core/base/hash.h"
#include "iqrm/beam.h"

namespace iqrm {
namespace {

constexpr size_t kSamples = 2048;

// `values` are whole blocks, by time and then channel.
bool Digest(std::span<const float> values, uint32_t channels, SampleType type,
            Layout layout, const BeamOptions& options) {
  const int bits = BitsPerSample(type);
  // The values' mean goes to the middle of the type's range, so that signs,
  // high bytes and single bits all vary.
  const float range = (1 << std::min(bits, 16)) - 1;
  const bool has_sign =
      type == SampleType::kInt8 || type == SampleType::kInt16 || bits == 32;
  const float middle = has_sign ? 0 : range / 2;
  const auto mean = static_cast<float>(
      std::accumulate(values.begin(), values.end(), 0.0) / values.size());
  const size_t size = kSamples * channels;
  std::vector<float> ordered(size);
  std::vector<std::byte> data(size * bits / 8);
  Beam beam(options);
  for (; values.size() >= size; values = values.subspan(size)) {
    for (size_t i = 0; i < size; ++i) {
      const size_t turned = i % channels * kSamples + i / channels;
      ordered[layout == Layout::kTimeMajor ? i : turned] =
          middle + (values[i] - mean) * range / 255;
    }
    PackSamples(type, ordered, data, 0);
    const MutableBlock block{channels, type, layout, data};
    if (!beam.MaskBlock(block).ok() || !beam.Clean(block).ok()) return false;
    std::cout << bits << " bits:";
    for (const uint32_t c : beam.result().masked_channels()) {
      std::cout << ' ' << c;
    }
    std::cout << "; "
              << Hash({reinterpret_cast<const char*>(data.data()), data.size()})
              << '\n';
  }
  return true;
}

}  // namespace
}  // namespace iqrm

int main(int argc, char** argv) {
  using enum iqrm::SampleType;
  using iqrm::Layout, iqrm::Method, iqrm::Statistic;
  if (argc != 2) return 2;
  const std::vector<uint8_t> bytes(std::istreambuf_iterator(std::cin), {});
  const std::vector<float> values(bytes.begin(), bytes.end());
  int turn = 0;
  for (const auto type :
       {kUint1, kUint2, kUint4, kUint8, kInt8, kUint16, kInt16, kFloat32}) {
    for (const Layout layout : {Layout::kTimeMajor, Layout::kChannelMajor}) {
      for (const Method method : {Method::kIqrm, Method::kRobust}) {
        iqrm::BeamOptions options{
            .replacement = static_cast<iqrm::Replacement>(turn / 3 % 4),
            .filter = static_cast<iqrm::Filter>(turn % 3)};
        options.mask.method = method;
        options.mask.statistics = {Statistic::kStd, Statistic::kAcf1,
                                   Statistic::kSkew, Statistic::kKurtosis};
        options.mask.statistics.resize(1 + turn++ % 7 % 4);
        if (!iqrm::Digest(values, std::stoi(argv[1]), type, layout, options)) {
          return 1;
        }
      }
    }
  }
}
