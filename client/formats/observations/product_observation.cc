#include "client/formats/observations/product_observation.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>
#include <numeric>

#include "client/formats/files/messages.h"
#include "core/base/status_macros.h"

namespace iqrm {

SampleType SampleTypeOf(int bits, bool is_signed) {
  switch (bits) {
    case 1:
      return SampleType::kUint1;
    case 2:
      return SampleType::kUint2;
    case 4:
      return SampleType::kUint4;
    case 8:
      return is_signed ? SampleType::kInt8 : SampleType::kUint8;
    case 16:
      return is_signed ? SampleType::kInt16 : SampleType::kUint16;
    default:
      return SampleType::kFloat32;
  }
}

absl::StatusOr<std::vector<uint32_t>> ProductsToSum(const ReadOptions& options,
                                                    size_t powers,
                                                    size_t products) {
  for (const uint32_t product : options.products) {
    if (product < products) continue;
    return WrongCall("--products: there is no product ", product,
                     "; the last is ", products - 1);
  }
  if (!options.products.empty()) return options.products;
  std::vector<uint32_t> first(powers);
  std::iota(first.begin(), first.end(), 0);
  return first;
}

absl::Status ProductObservation::ChooseProducts(const ReadOptions& options,
                                                size_t powers, bool is_signed) {
  IQRM_ASSIGN_OR_RETURN(summed_,
                        ProductsToSum(options, powers, info_.products));
  is_sign_chosen_ = !options.signs.empty();
  if (is_sign_chosen_ && info_.bits == 32) {
    Warn("--signed has no effect on samples of 32 bits");
  }
  powers_ = powers;
  if (options.signs.size() > 1) {
    is_signed_ = options.signs;
    if (is_signed_.size() == info_.products) return absl::OkStatus();
    return WrongCall("--signed: give one answer, or one for each product; ",
                     "the file has ", info_.products, ", not ",
                     is_signed_.size());
  }
  is_signed_.assign(info_.products, is_signed);
  if (info_.bits >= 4 && info_.bits <= 16) {
    judges_.assign(info_.products - powers, SignJudge(info_.bits));
  }
  return absl::OkStatus();
}

void ProductObservation::Examine(const std::string& name,
                                 std::span<const std::byte> spectra) {
  if (is_checked_ || is_int32_) return;
  SampleRows rows = RowsOf(spectra);
  // One spectrum, which fills its last byte, is judged with the one before.
  if (spectra.size() == (rows.stride * rows.bits + 7) / 8) {
    if (unchecked_.size() > spectra.size()) unchecked_.clear();
    unchecked_.insert(unchecked_.end(), spectra.begin(), spectra.end());
    rows.data = unchecked_;
    rows.stride = spectra.size() * 8 / rows.bits;
  }
  for (size_t p = 0; p < powers_ && !is_checked_; ++p) {
    rows.first = p * info_.channels;
    is_checked_ = CheckSamples(name, rows, is_signed_[p], is_sign_chosen_);
  }
}

void ProductObservation::FindSigns() {
  for (size_t p = powers_; p < powers_ + judges_.size(); ++p) {
    if (files_->is_copying() || std::ranges::count(summed_, p) > 0) FindSign(p);
  }
}

void ProductObservation::FindSign(size_t product) {
  const size_t channels = info_.channels;
  block_.resize(loaded_ * channels);
  size_t filled = 0;
  for (size_t t = 0; t < loaded_; ++t) {
    const StoredSpectrum stored = Locate(t, product);
    if (stored.is_lost) continue;
    UnpackSamples(SampleTypeOf(info_.bits, false), stored.data, stored.first,
                  std::span(block_).subspan(filled, channels));
    filled += channels;
  }
  SignJudge& judge = judges_[product - powers_];
  const bool had_mattered = judge.sign_matters();
  judge.Add(std::span(block_).first(filled), channels);
  // A header that says signed means it, but unsigned is only the default.
  const bool is_declared = is_signed_[0];
  const double lead = judge.Lead();
  const bool is_sure = std::abs(lead) > SignJudge::kSureLead;
  const bool is_signed = lead > 0 || (is_declared && !is_sure);
  if (had_mattered && is_signed != is_signed_[product]) {
    misread_.push_back(product);
    Warn("product ", product, " turns out to be ",
         is_signed ? "signed" : "unsigned",
         "; the blocks before were read with the other sign");
  }
  is_signed_[product] = is_signed;
  if (!is_sure && !is_declared && judge.sign_matters() &&
      doubted_.insert(product).second) {
    Warn("too few channels show the sign of product ", product, "; taking ",
         is_signed ? "signed" : "unsigned",
         " (--signed takes a yes or no for each product, "
         "joined by commas)");
  }
}

void ProductObservation::Decode(const StoredSpectrum& stored, size_t product,
                                bool weighted, std::span<double> values) {
  if (stored.is_lost) return std::fill(values.begin(), values.end(), NAN);
  unpacked_.resize(values.size());
  UnpackSamples(TypeOf(product), stored.data, stored.first, unpacked_);
  // Core has no type for these, nor for integers of 32 bits.
  const bool is_small_signed = info_.bits < 8 && is_signed_[product];
  for (size_t c = 0; c < values.size(); ++c) {
    double value = is_small_signed ? AsSigned(unpacked_[c], info_.bits)
                   : is_int32_     ? std::bit_cast<int32_t>(unpacked_[c])
                                   : static_cast<double>(unpacked_[c]);
    if (stored.scale) value = value * stored.scale[c] + stored.offset[c];
    if (weighted && stored.weight) value *= stored.weight[c];
    values[c] = value;
  }
}

double ProductObservation::Encode(const StoredSpectrum& stored, size_t product,
                                  size_t channel, double value,
                                  double carry) const {
  if (stored.scale) {
    value = (value - stored.offset[channel]) / stored.scale[channel];
    // With a scale of 0, every sample has the same value.
    if (!std::isfinite(value)) value = 0;
  }
  value += carry;
  const bool is_float = info_.bits == 32 && !is_int32_;
  const double error = is_float ? 0 : value - std::nearbyint(value);
  if (is_int32_) {
    const int32_t sample =
        std::lround(std::clamp<double>(value, INT32_MIN, INT32_MAX));
    std::memcpy(&stored.data[4 * (stored.first + channel)], &sample, 4);
    return error;
  }
  if (info_.bits < 8 && is_signed_[product]) {
    const int half = 1 << (info_.bits - 1);
    value = std::lround(std::clamp<double>(value, -half, half - 1)) &
            (2 * half - 1);
  }
  const float sample = std::clamp<double>(value, -3e38, 3e38);
  PackSamples(TypeOf(product), {&sample, 1}, stored.data,
              stored.first + channel);
  return error;
}

Block ProductObservation::Intensity() {
  const size_t channels = info_.channels;
  block_.resize(loaded_ * channels);
  std::vector<double> sum(channels), values(channels);
  for (size_t t = 0; t < loaded_; ++t) {
    Decode(Locate(t, summed_[0]), summed_[0], true, sum);
    for (const uint32_t product : std::span(summed_).subspan(1)) {
      Decode(Locate(t, product), product, true, values);
      for (size_t c = 0; c < channels; ++c) sum[c] += values[c];
    }
    std::copy(sum.begin(), sum.end(), &block_[t * channels]);
  }
  return {info_.channels, SampleType::kFloat32, Layout::kTimeMajor,
          std::as_bytes(std::span(block_))};
}

absl::Status ProductObservation::Clean(Beam& beam) {
  const MaskResult& result = beam.result();
  const size_t channels = info_.channels;
  block_.resize(loaded_ * channels);
  std::vector<double> values(channels);
  std::vector<bool> in_burst(loaded_);
  for (const auto& [first, last] : result.masked_samples) {
    for (size_t t = first; t <= last && t < loaded_; ++t) in_burst[t] = true;
  }
  for (const size_t product : misread_) beam.ResetProduct(product);
  misread_.clear();
  for (size_t product = 0; product < info_.products; ++product) {
    for (size_t t = 0; t < loaded_; ++t) {
      Decode(Locate(t, product), product, false, values);
      std::copy(values.begin(), values.end(), &block_[t * channels]);
    }
    IQRM_RETURN_IF_ERROR(beam.CleanProduct(
        product, {info_.channels, SampleType::kFloat32, Layout::kTimeMajor,
                  std::as_writable_bytes(std::span(block_))}));
    for (size_t t = 0; t < loaded_; ++t) {
      const StoredSpectrum stored = Locate(t, product);
      if (stored.data.empty()) continue;
      Decode(stored, product, false, values);
      // Levels that all round the same way would add up to a step, and a
      // filter's work would be undone.
      double errors[2] = {};  // Of the kept samples, and of the replaced ones.
      for (size_t c = 0; c < channels; ++c) {
        const bool replaced = result.mask[c] || in_burst[t];
        const float cleaned = block_[t * channels + c];
        if (!replaced && cleaned == static_cast<float>(values[c])) continue;
        const double left =
            Encode(stored, product, c, cleaned, errors[replaced]);
        if (!replaced || beam.replacement() == Replacement::kLevel) {
          errors[replaced] = left;
        }
      }
    }
  }
  return absl::OkStatus();
}

}  // namespace iqrm
