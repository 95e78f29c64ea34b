// The C interface. The input is a beam's shape, and then a run of calls: a byte
// that chooses the function, and the bytes of its arguments.

#include <algorithm>
#include <cstring>
#include <string>
#include <string_view>
#include <vector>

#include "iqrm/iqrm.h"
#include "tests/fuzz/fuzz_files.h"

namespace iqrm {
namespace {

// Gives zeros past the input's end.
struct Arguments {
  // On the heap and of the exact size, so that any overrun is seen.
  template <typename T>
  std::vector<T> Many(size_t count) {
    std::vector<T> values(count);
    const size_t bytes = std::min(count * sizeof(T), rest.size());
    if (bytes > 0) std::memcpy(values.data(), rest.data(), bytes);
    rest.remove_prefix(bytes);
    return values;
  }
  template <typename T = uint8_t>
  T One() {
    return Many<T>(1)[0];
  }
  std::string Text() {
    const std::vector<char> text = Many<char>(One());
    return {text.begin(), text.end()};
  }

  std::string_view rest;
};

int MaskAndClean(iqrm_beam* beam, const Block& shape, Arguments& in) {
  const size_t samples = in.One<uint16_t>() % 600, stride = in.One();
  const bool by_time = shape.layout == Layout::kTimeMajor;
  const size_t rows = by_time ? samples : shape.channels;
  const size_t row_bits =
      (by_time ? shape.channels : samples) * BitsPerSample(shape.sample_type);
  auto data = in.Many<char>(stride == 0 || rows == 0
                                ? (rows * row_bits + 7) / 8
                                : (rows - 1) * stride + (row_bits + 7) / 8);
  std::vector<uint8_t> mask(shape.channels);
  const int code =
      iqrm_beam_mask_block(beam, data.data(), samples, stride, mask.data());
  const iqrm_interval* bursts = nullptr;
  const size_t count = iqrm_beam_masked_samples(beam, &bursts);
  Require(count == 0 || bursts[count - 1].last < samples);
  Require(iqrm_beam_lost_spectra(beam) <= samples);
  Require(iqrm_beam_clean(beam, data.data(), samples, stride) ==
          (code == IQRM_OK ? IQRM_OK : IQRM_FAILED_PRECONDITION));
  return code;
}

int Call(iqrm_beam* beam, const Block& shape, Arguments& in) {
  const int function = in.One() % 14;
  if (function >= 12) return MaskAndClean(beam, shape, in);
  const std::string text = in.Text();
  const auto number = in.One<double>();
  const uint32_t count = in.One();
  std::vector<uint8_t> mask(shape.channels);
  switch (function) {
    case 0:
      return iqrm_beam_set_method(beam, text.c_str());
    case 1:
      return iqrm_beam_set_statistics(beam, text.c_str());
    case 2:
      return iqrm_beam_set_replacement(beam, text.c_str(), number, count);
    case 3:
      return iqrm_beam_set_filter(beam, text.c_str());
    case 4:
      return iqrm_beam_set_pointing(beam, text.c_str());
    case 5:
      return iqrm_beam_set_radius(beam, in.One<uint32_t>());
    case 6:
      return iqrm_beam_set_threshold(beam, number);
    case 7:
      return iqrm_beam_set_keep_pulses(beam, in.One<uint8_t>() % 2) |
             iqrm_beam_set_time_threshold(beam, number);
    case 8:
      return iqrm_beam_set_band(beam, number, in.One<double>());
    case 9:
      return iqrm_beam_set_ignored(beam, in.Many<uint32_t>(count).data(),
                                   count);
    case 10:
      return iqrm_beam_mask_spectra(
          beam, in.Many<float>(count * mask.size()).data(), count, mask.data());
    default:
      return iqrm_mask_spectrum(in.Many<float>(mask.size()).data(), mask.size(),
                                count, number, mask.data());
  }
}

}  // namespace
}  // namespace iqrm

extern "C" int LLVMFuzzerTestOneInput(const char* data, size_t size) {
  iqrm::Arguments in{{data, size}};
  const int channels = in.One(), type = in.One(), layout = in.One();
  iqrm_beam* beam = nullptr;
  if (iqrm_beam_create("fuzz", channels, type, layout, &beam)) return 0;
  const iqrm::Block shape{static_cast<uint32_t>(channels),
                          static_cast<iqrm::SampleType>(type),
                          static_cast<iqrm::Layout>(layout)};
  while (!in.rest.empty()) {
    const int code = iqrm::Call(beam, shape, in);
    iqrm::Require(code == IQRM_OK ||
                  (code != IQRM_INTERNAL && *iqrm_last_error() != 0));
  }
  iqrm_beam_destroy(beam);
  return 0;
}
