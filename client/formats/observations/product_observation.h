// What SIGPROC and PSRFITS share: spectra of one or more polarisation products,
// which are summed and cleaned as floats.

#ifndef IQRM_CLIENT_FORMATS_OBSERVATIONS_PRODUCT_OBSERVATION_H_
#define IQRM_CLIENT_FORMATS_OBSERVATIONS_PRODUCT_OBSERVATION_H_

#include <cstddef>
#include <set>
#include <span>
#include <string>
#include <vector>

#include "client/formats/observations/observation.h"
#include "client/formats/observations/sample_checks.h"
#include "client/formats/observations/sign_judge.h"

namespace iqrm {

// One product of one spectrum, as it is stored.
struct StoredSpectrum {
  std::span<std::byte> data;
  size_t first = 0;  // The index of its first sample in `data`.
  // For each channel, value = sample × scale + offset, and statistics are taken
  // of value × weight. Null means 1, 0 and 1.
  const double *scale = nullptr, *offset = nullptr, *weight = nullptr;
  // It reads as NaN. In a gap it also has no data, and nothing is stored.
  bool is_lost = false;
};

// For 1, 2, 4, 8, 16 or 32 bits.
SampleType SampleTypeOf(int bits, bool is_signed);

// Those that the user chose, or else the first `powers` of the `products`.
absl::StatusOr<std::vector<uint32_t>> ProductsToSum(const ReadOptions& options,
                                                    size_t powers,
                                                    size_t products);

class ProductObservation : public Observation {
 public:
  Block Intensity() override;
  absl::Status Clean(Beam& beam) override;

 protected:
  virtual StoredSpectrum Locate(size_t sample, size_t product) = 0;

  // The first `powers` products have the sign `is_signed`, unless `options`
  // give each its own.
  absl::Status ChooseProducts(const ReadOptions& options, size_t powers,
                              bool is_signed);
  // Takes stored spectra as they come, and checks the first that were not lost.
  void Examine(const std::string& name, std::span<const std::byte> spectra);
  // The products after the powers are often signed with nothing to say so. This
  // gives each that is used the sign that fits its samples so far. Call it once
  // for each load, before cleaning changes them.
  void FindSigns();

  // The first product of stored spectra.
  SampleRows RowsOf(std::span<const std::byte> spectra) const {
    return {spectra, info_.bits, info_.products * info_.channels, 0,
            info_.channels};
  }
  bool is_signed(size_t product) const { return is_signed_[product]; }
  SampleType TypeOf(size_t product) const {
    return SampleTypeOf(info_.bits, is_signed_[product]);
  }

  size_t loaded_ = 0;      // The spectra that Locate can find.
  bool is_int32_ = false;  // Otherwise 32 bits are a float.

 private:
  void FindSign(size_t product);
  void Decode(const StoredSpectrum& stored, size_t product, bool weighted,
              std::span<double> values);
  // Adds `carry` in stored units, and returns what rounding then took off.
  double Encode(const StoredSpectrum& stored, size_t product, size_t channel,
                double value, double carry) const;

  std::vector<uint32_t> summed_;
  size_t powers_ = 1;
  std::vector<bool> is_signed_;
  std::vector<SignJudge> judges_;     // For the products after the powers.
  std::vector<size_t> misread_;       // Those to clean afresh.
  std::set<size_t> doubted_;          // Those that have had their warning.
  std::vector<std::byte> unchecked_;  // A spectrum that came alone.
  bool is_sign_chosen_ = false, is_checked_ = false;
  std::vector<float> block_, unpacked_;
};

}  // namespace iqrm

#endif  // IQRM_CLIENT_FORMATS_OBSERVATIONS_PRODUCT_OBSERVATION_H_
