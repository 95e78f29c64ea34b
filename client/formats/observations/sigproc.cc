#include "client/formats/observations/sigproc.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <map>
#include <utility>
#include <vector>

#include "absl/strings/str_format.h"
#include "client/formats/observations/product_observation.h"
#include "client/formats/observations/sigproc_header.h"
#include "client/formats/observations/timeline.h"
#include "core/base/status_macros.h"

namespace iqrm {
namespace {

// SIGPROC packs 12:34:56.7 as 123456.7.
std::string Sexagesimal(double packed) {
  const double size = std::abs(packed);
  if (!(size < 1e7)) return "";
  return absl::StrFormat(
      "%s%02d:%02d:%07.4f", packed < 0 ? "-" : "", static_cast<int>(size / 1e4),
      static_cast<int>(size / 100) % 100, std::fmod(size, 100));
}

// As PRESTO names them.
std::string TelescopeOf(int32_t id) {
  static const std::map<int32_t, std::string> kNames = {
      {0, "Fake"},       {1, "Arecibo"}, {2, "Ooty"},  {3, "Nancay"},
      {4, "Parkes"},     {5, "Jodrell"}, {6, "GBT"},   {7, "GMRT"},
      {8, "Effelsberg"}, {9, "ATA"},     {10, "SRT"},  {11, "LOFAR"},
      {12, "VLA"},       {20, "CHIME"},  {21, "FAST"}, {30, "MWA"},
      {64, "MeerKAT"},   {65, "KAT-7"}};
  return kNames.contains(id) ? kNames.at(id) : "";
}

absl::Status CheckHeader(const SigprocHeader& h, const InputFile& input) {
  if (h.data_type == 2) {
    return input.Error("is a time series, which has no channels to mask");
  }
  if (h.data_type == 3) {
    return input.Error("holds folded profiles; IQRM needs search-mode data");
  }
  if (h.nchans < 1 || static_cast<size_t>(h.nchans) > kMaxFileChannels) {
    return input.Error("nchans is ", h.nchans, "; expected 1 to ",
                       kMaxFileChannels);
  }
  if (h.nbits > 32 || !std::has_single_bit(static_cast<uint32_t>(h.nbits))) {
    return input.Error("nbits is ", h.nbits, "; expected 1, 2, 4, 8, 16 or 32");
  }
  if (h.nifs < 1 || static_cast<size_t>(h.nifs) > kMaxProducts) {
    return input.Error("nifs is ", h.nifs, "; expected 1 to ", kMaxProducts);
  }
  if (!h.fchannel.empty() &&
      h.fchannel.size() != static_cast<size_t>(h.nchans)) {
    return input.Error("the frequency table has ", h.fchannel.size(),
                       " channels, and nchans is ", h.nchans);
  }
  return absl::OkStatus();
}

size_t SpectrumBits(const SigprocHeader& h) {
  return size_t{1} * h.nifs * h.nchans * h.nbits;
}

InputInfo InfoOf(const SigprocHeader& h) {
  return {
      .format = "SIGPROC filterbank",
      .channels = static_cast<uint32_t>(h.nchans),
      .frequencies = h.fchannel.empty()
                         ? Frequencies::FromBand({h.fch1, h.foff}, h.nchans)
                         : Frequencies::FromTable(h.fchannel, h.foff),
      .source = h.source_name,
      .telescope = TelescopeOf(h.telescope_id),
      .right_ascension = Sexagesimal(h.src_raj),
      .declination = Sexagesimal(h.src_dej),
      .bits = h.nbits,
      .products = static_cast<size_t>(h.nifs),
      .sample_seconds = h.tsamp > 1e-15 && h.tsamp < 1e9 ? h.tsamp : 0,
      .start_mjd = h.tstart,
  };
}

// `bytes` followed the header.
void CheckLength(const InputFile& input, const SigprocHeader& h,
                 uint64_t bytes) {
  const size_t bits = SpectrumBits(h);
  const uint64_t samples = bytes * 8 / bits;
  if (const size_t left = bytes * 8 % bits / 8) {
    Warn(input.name(), ": is cut short; its last ", left,
         " bytes are not a whole spectrum, and are not masked");
  }
  if (h.nsamples > 0 && std::cmp_not_equal(h.nsamples, samples)) {
    Warn(input.name(), ": nsamples is ", h.nsamples, ", but the file holds ",
         samples, " samples; trusting the file");
  }
}

// Clears `are_whole` if the size is not whole spectra.
absl::StatusOr<FileDescription> Describe(InputFile& input, SigprocHeader& h,
                                         bool& are_whole) {
  IQRM_ASSIGN_OR_RETURN(h, PeekSigprocHeader(input));
  if (h.nchans == 0) h.nchans = h.fchannel.size();
  if (h.nifs == 0) h.nifs = 1;
  IQRM_RETURN_IF_ERROR(CheckHeader(h, input));
  const size_t bits = SpectrumBits(h), least = h.bytes + (bits + 7) / 8;
  IQRM_ASSIGN_OR_RETURN(const std::string_view start, input.Peek(least));
  if (start.size() < least) {
    return input.Error(start.size() == h.bytes
                           ? "has a header and no samples"
                           : "is cut short inside its first spectrum");
  }
  FileDescription file{
      InfoOf(h),
      absl::StrCat("signed ", h.is_signed, " and ibeam ", h.ibeam),
      {input.name(), h.bytes}};
  if (const auto size = input.remaining()) {
    const uint64_t bytes = *size - std::min<uint64_t>(*size, h.bytes);
    CheckLength(input, h, bytes);
    are_whole &= bytes * 8 % bits == 0;
    file.info.samples = bytes * 8 / bits;
    file.part.sample_bytes = (*file.info.samples * bits + 7) / 8;
  }
  return file;
}

class SigprocObservation final : public ProductObservation {
 public:
  absl::Status Open(InputFile& input, std::span<const std::string> others,
                    const ReadOptions& options) {
    const auto describe = [&](InputFile& file) {
      SigprocHeader other;
      return Describe(file, &file == &input ? h_ : other, are_whole_);
    };
    IQRM_ASSIGN_OR_RETURN(Timeline timeline,
                          OrderFiles(input, others, describe));
    info_ = timeline.info;
    IQRM_RETURN_IF_ERROR(PlaceGaps(timeline));
    files_.emplace(input, std::move(timeline.parts), kSigprocMagic);

    if (info_.products > 2 && options.products.empty()) {
      Warn(input.name(), ": has ", h_.nifs,
           " IFs; masking by the first (--products 0,1 sums the first two)");
    }
    IQRM_ASSIGN_OR_RETURN(
        const std::string_view start,
        input.Peek(h_.bytes + std::max<size_t>(Bits() / 2, 1 << 16)));
    const auto sample = std::as_bytes(std::span(start)).subspan(h_.bytes);
    IQRM_RETURN_IF_ERROR(ChooseProducts(options, h_.nifs == 2 ? 2 : 1,
                                        IsSigned(input, options, sample)));
    Examine(input.name(), sample);
    return absl::OkStatus();
  }

  absl::StatusOr<size_t> Load(size_t samples) override {
    // A byte can span two spectra, and then stays for the next load.
    const size_t finished = end_bit_ / 8;
    const Buffer rest(buffer_.begin() + finished, buffer_.begin() + filled_);
    IQRM_RETURN_IF_ERROR(files_->WriteAndReuse(buffer_, finished));
    filled_ = rest.size();
    if (buffer_.size() < filled_) buffer_.resize(filled_);
    std::copy(rest.begin(), rest.end(), buffer_.begin());
    first_bit_ = end_bit_ % 8;
    first_sample_ += loaded_;

    if (are_whole_ && gaps_.empty() && IsPlain()) {
      IQRM_ASSIGN_OR_RETURN(viewed_, files_->View(samples, Bits() / 8));
      end_bit_ = 0;
      if (!viewed_.empty()) {
        Examine(files_->file().name(), viewed_);
        return loaded_ = samples;
      }
    }
    const size_t wanted = (first_bit_ + samples * Bits() + 7) / 8;
    IQRM_ASSIGN_OR_RETURN(
        const size_t got,
        files_->Read(wanted - std::min(wanted, filled_), buffer_, filled_));
    filled_ += got;
    loaded_ = std::min(samples, (filled_ * 8 - first_bit_) / Bits());
    end_bit_ = first_bit_ + loaded_ * Bits();
    if (loaded_ == 0) {
      IQRM_RETURN_IF_ERROR(End());
    } else if (first_bit_ == 0) {
      Examine(files_->file().name(), Stored().data);
    }
    FindSigns();
    return loaded_;
  }

  Block Intensity() override {
    if (!IsPlain()) return ProductObservation::Intensity();
    Block block = Stored();
    if (!viewed_.empty()) block.data = viewed_;
    return block;
  }

  absl::Status Clean(Beam& beam) override {
    return IsPlain() ? beam.Clean(Stored()) : ProductObservation::Clean(beam);
  }

 private:
  absl::Status PlaceGaps(Timeline& timeline) {
    uint64_t position = 0;
    for (size_t i = 1; i < timeline.parts.size(); ++i) {
      const uint64_t bits = timeline.parts[i - 1].sample_bytes * 8;
      position += bits / Bits();
      IQRM_ASSIGN_OR_RETURN(const uint64_t gap,
                            timeline.GapBefore(i, position));
      if (bits % Bits() != 0 || gap * Bits() % 8 != 0) {
        return FileError(
            timeline.parts[i].name,
            "cannot be joined on, because the join is inside a byte");
      }
      timeline.parts[i].gap_bytes = gap * Bits() / 8;
      if (gap > 0) gaps_.push_back({position, position + gap - 1});
      position += gap;
    }
    info_.whole_blocks |= !gaps_.empty();
    // The last file may still be growing.
    timeline.parts.back().sample_bytes = UINT64_MAX;
    return absl::OkStatus();
  }

  bool IsSigned(const InputFile& input, const ReadOptions& options,
                std::span<const std::byte> sample) const {
    const bool has_sign = h_.nbits == 8 || h_.nbits == 16;
    if (options.is_signed() || !has_sign || h_.is_signed <= 0) {
      return options.is_signed().value_or(has_sign && h_.is_signed < 0);
    }
    const bool is_signed = SignedSpreadRatio(RowsOf(sample)) < 1;
    Warn(input.name(),
         ": \"signed\" is +1, which tools read both ways; taking ",
         is_signed ? "signed" : "unsigned",
         " samples, which spread no more (--signed yes or no overrides)");
    return is_signed;
  }

  absl::Status End() {
    if (std::exchange(ended_, true)) return absl::OkStatus();
    if (!info_.samples) {
      CheckLength(files_->file(), h_, first_sample_ * Bits() / 8 + filled_);
    }
    first_bit_ = end_bit_ = 0;
    IQRM_RETURN_IF_ERROR(
        files_->Write(std::span(buffer_).first(std::exchange(filled_, 0))));
    return files_->Finish();
  }

  size_t Bits() const { return SpectrumBits(h_); }

  // Whether the loaded bytes are a Block as they stand. A gap needs floats,
  // because zeros can be ordinary samples.
  bool IsPlain() const {
    return info_.products == 1 && Bits() % 8 == 0 &&
           !HasGap(first_sample_, first_sample_ + loaded_) &&
           (info_.bits >= 8 || !is_signed(0));
  }

  bool HasGap(uint64_t begin, uint64_t end) const {
    const auto gap =
        std::ranges::lower_bound(gaps_, begin, {}, &SampleInterval::last);
    return gap != gaps_.end() && gap->first < end;
  }

  MutableBlock Stored() {
    return {info_.channels, TypeOf(0), Layout::kTimeMajor,
            std::span(buffer_).first(end_bit_ / 8)};
  }

  StoredSpectrum Locate(size_t sample, size_t product) override {
    const uint64_t at = first_sample_ + sample;
    if (HasGap(at, at + 1)) return {.is_lost = true};
    return {buffer_, first_bit_ / info_.bits +
                         (sample * info_.products + product) * info_.channels};
  }

  SigprocHeader h_;
  std::vector<SampleInterval> gaps_;
  bool are_whole_ = true;
  std::span<const std::byte> viewed_;  // The loaded spectra, unless in:
  Buffer buffer_;
  size_t filled_ = 0;                   // The bytes of `buffer_` in use.
  size_t first_bit_ = 0, end_bit_ = 0;  // Where the loaded spectra lie in it.
  uint64_t first_sample_ = 0;           // The number of the first of them.
  bool ended_ = false;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Observation>> OpenSigproc(
    InputFile& input, std::span<const std::string> others,
    const ReadOptions& options) {
  auto observation = std::make_unique<SigprocObservation>();
  IQRM_RETURN_IF_ERROR(observation->Open(input, others, options));
  return observation;
}

}  // namespace iqrm
