#include "client/formats/observations/sample_checks.h"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <vector>

#include "client/formats/files/messages.h"
#include "client/formats/observations/product_observation.h"

namespace iqrm {
namespace {

bool AreZeros(std::span<const std::byte> bytes) {
  return bytes[0] == std::byte{0} &&
         std::memcmp(bytes.data(), bytes.data() + 1, bytes.size() - 1) == 0;
}

// Enough to judge by. Row follows row, and integers are taken as unsigned.
struct Glimpse {
  Glimpse(const SampleRows& rows, bool swaps)
      : count(std::min<size_t>(rows.count, 1 << 14)) {
    const size_t height = rows.data.size() * 8 / rows.bits / rows.stride;
    const SampleType type = SampleTypeOf(rows.bits, false);
    for (size_t t = 0; t < height && values.size() + count <= 1 << 16; ++t) {
      const size_t first = t * rows.stride + rows.first;
      const auto stored =
          rows.data.subspan(first * rows.bits / 8, (count * rows.bits + 7) / 8);
      if (AreZeros(stored)) continue;
      values.resize(values.size() + count);
      const auto row = std::span(values).last(count);
      if (swaps == rows.is_big_endian) {
        UnpackSamples(type, rows.data, first, row);
        continue;
      }
      std::vector<std::byte> swapped(stored.begin(), stored.end());
      SwapBytes(swapped, rows.bits / 8);
      UnpackSamples(type, swapped, 0, row);
    }
  }

  bool is_enough() const { return values.size() >= 2 * count; }

  // A wrong reading jumps from row to row, wherever the samples wrap.
  double Spread(int bits, bool is_signed) const {
    const auto at = [&](size_t i) {
      return is_signed ? AsSigned(values[i], bits) : values[i];
    };
    double squares = 1;
    for (size_t i = count; i < values.size(); ++i) {
      squares += std::pow(at(i) - at(i - count), 2);
    }
    return squares;
  }

  // Swapped floats have exponents at random, or none.
  size_t CountAbsurd() const {
    return std::ranges::count_if(values, [](float value) {
      return value != 0 && !(std::abs(value) > 1e-20 && std::abs(value) < 1e20);
    });
  }

  size_t count;
  std::vector<float> values;
};

bool LooksSwapped(const SampleRows& rows) {
  const Glimpse stored(rows, false), swapped(rows, true);
  if (rows.bits == 32) {
    const size_t absurd = stored.CountAbsurd();
    return absurd > stored.values.size() / 4 &&
           absurd > 10 * swapped.CountAbsurd();
  }
  const auto spread = [](const Glimpse& glimpse) {
    return std::min(glimpse.Spread(16, false), glimpse.Spread(16, true));
  };
  // With one byte always 0, the order only scales them.
  return std::ranges::any_of(swapped.values, [](float v) { return v > 255; }) &&
         spread(stored) > 4 * spread(swapped);
}

}  // namespace

double SignedSpreadRatio(const SampleRows& rows) {
  const Glimpse glimpse(rows, false);
  return glimpse.Spread(rows.bits, true) / glimpse.Spread(rows.bits, false);
}

bool CheckSamples(const std::string& name, const SampleRows& rows,
                  bool is_signed, bool is_sign_chosen) {
  if (rows.bits < 4) return true;  // Too coarse to tell.
  if (!Glimpse(rows, false).is_enough()) return false;
  if (rows.bits >= 16 && LooksSwapped(rows)) {
    Warn(name,
         ": its samples look byte-swapped, so its masks will be wrong; swap "
         "them, or for DADA say the order with --header ENDIAN=BIG or LITTLE");
  } else if (!is_sign_chosen && rows.bits <= 16) {
    const double ratio = SignedSpreadRatio(rows);
    if (is_signed ? ratio > 4 : ratio < .25) {
      Warn(name, ": its samples look ", is_signed ? "unsigned" : "signed",
           ", though the header does not say so (--signed ",
           is_signed ? "no" : "yes", " reads them so)");
    }
  }
  return true;
}

void SwapBytes(std::span<std::byte> values, size_t value_bytes) {
  for (size_t at = 0; at + value_bytes <= values.size(); at += value_bytes) {
    std::reverse(&values[at], &values[at] + value_bytes);
  }
}

}  // namespace iqrm
