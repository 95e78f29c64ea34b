// Rows are read in order as plain bytes, so a pipe works, and a cleaned copy
// differs from the input only in the samples that were replaced.

#include "client/formats/observations/psrfits.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <deque>
#include <map>
#include <utility>

#include "client/formats/observations/product_observation.h"
#include "client/formats/observations/psrfits_header.h"
#include "client/formats/observations/timeline.h"
#include "core/base/status_macros.h"
#include "core/base/time.h"

namespace iqrm {
namespace {

// Converts between FITS's order of bytes or bits and core's, either way.
void SwapOrder(std::span<std::byte> data, int bits) {
  if (bits > 8) {
    SwapBytes(data, bits / 8);
  } else if (bits < 8) {
    std::array<std::byte, 256> reversed{};
    for (int byte = 0; byte < 256; ++byte) {
      for (int shift = 0; shift < 8; shift += bits) {
        const int sample = byte >> shift & ((1 << bits) - 1);
        reversed[byte] |= static_cast<std::byte>(sample << (8 - bits - shift));
      }
    }
    for (std::byte& byte : data) byte = reversed[static_cast<uint8_t>(byte)];
  }
}

// Converts the samples of a row, either way.
void SwapSamples(const PsrfitsHeader& h, std::span<std::byte> row) {
  if (h.is_reversed) {
    SwapOrder(row.subspan(h.data.offset, h.data.bytes), h.nbits);
  }
}

std::optional<Frequencies> FrequenciesOf(const PsrfitsHeader& h,
                                         std::span<const std::byte> row) {
  std::vector<double> centres = h.dat_freq.Read(row);
  if (centres.size() >= h.nchan) {
    centres.resize(h.nchan);
    if (auto table = Frequencies::FromTable(centres, h.chan_bw)) return table;
  }
  if (h.obsfreq <= 0) return std::nullopt;
  const double width = h.chan_bw != 0 ? h.chan_bw : h.obsbw / h.nchan;
  return Frequencies::FromBand({h.obsfreq - (h.nchan - 1) * width / 2, width},
                               h.nchan);
}

// OFFS_SUB, the time of a row's centre, in rows. 0 where there is none.
double CentreOf(const PsrfitsHeader& h, std::span<const std::byte> row) {
  const std::vector<double> seconds = h.offs_sub.Read(row);
  return !seconds.empty() && seconds[0] > 0 && h.tbin > 1e-15
             ? seconds[0] / (h.nsblk * h.tbin)
             : 0;
}

absl::StatusOr<std::span<const std::byte>> PeekFirstRow(
    InputFile& input, const PsrfitsHeader& h) {
  IQRM_ASSIGN_OR_RETURN(const std::string_view start,
                        input.Peek(h.bytes + h.row_bytes));
  const auto row = std::as_bytes(std::span(start))
                       .subspan(std::min<size_t>(h.bytes, start.size()));
  if (row.size() == h.row_bytes) return row;
  if (h.rows == 0) return input.Error("is empty: its SUBINT table has no rows");
  return input.Error("is cut short inside its first row: ", row.size(), " of ",
                     h.row_bytes, " bytes are there");
}

absl::StatusOr<FileDescription> Describe(InputFile& input, PsrfitsHeader& h) {
  IQRM_ASSIGN_OR_RETURN(h, PeekPsrfitsHeader(input));
  IQRM_ASSIGN_OR_RETURN(const auto row, PeekFirstRow(input, h));
  // A later file of a set keeps the set's start.
  const double rows_before = std::trunc(CentreOf(h, row) - .5 + 1e-7);
  InputInfo info = {
      .format = "PSRFITS",
      .channels = static_cast<uint32_t>(h.nchan),
      .frequencies = FrequenciesOf(h, row),
      .source = h.source,
      .telescope = h.telescope,
      .right_ascension = h.right_ascension,
      .declination = h.declination,
      .bits = h.nbits,
      .products = h.npol,
      .sample_seconds = h.tbin > 1e-15 ? h.tbin : 0,
      .start_mjd = h.start_mjd + rows_before * h.nsblk * h.tbin / kSecondsInDay,
      .presto_read_samples = h.nsblk};
  if (const auto bytes = input.remaining()) {
    info.samples = (*bytes - h.bytes) / h.row_bytes * h.nsblk;
  }
  return FileDescription{
      std::move(info),
      absl::StrCat("NSBLK ", h.nsblk, ", SIGNINT ", h.signint, ", POL_TYPE ",
                   Excerpt(h.pol_type), " and DATA of type ", h.data.type,
                   h.is_reversed ? "" : " in host order", " at byte ",
                   h.data.offset),
      {input.name(), h.bytes}};
}

class PsrfitsObservation final : public ProductObservation {
 public:
  absl::Status Open(InputFile& input, std::span<const std::string> others,
                    const ReadOptions& options) {
    const auto describe = [this](InputFile& file) {
      return Describe(file, headers_[file.name()]);
    };
    IQRM_ASSIGN_OR_RETURN(timeline_, OrderFiles(input, others, describe));
    info_ = timeline_.info;
    files_.emplace(input, timeline_.parts, "SIMPLE  =                    T");
    h_ = headers_[input.name()];
    is_int32_ = h_.is_int32;

    const bool is_signed =
        options.is_signed().value_or(h_.nbits == 16 || h_.signint);
    const bool two_powers = h_.npol == 2 || h_.pol_type.starts_with("AABB") ||
                            h_.pol_type.starts_with("XXYY") ||
                            h_.pol_type.starts_with("LLRR");
    const bool starts_with_total = h_.pol_type.starts_with('I') ||
                                   h_.pol_type.starts_with("STOKE") ||
                                   h_.pol_type.starts_with("AA+BB");
    if (h_.npol > 1 && !two_powers && !starts_with_total &&
        options.products.empty()) {
      Warn(input.name(), ": its POL_TYPE is ", Excerpt(h_.pol_type),
           "; masking by the first product alone (--products 0,1 sums the "
           "first two)");
    }
    return ChooseProducts(options, two_powers && h_.npol > 1 ? 2 : 1,
                          is_signed);
  }

  absl::StatusOr<size_t> Load(size_t samples) override {
    first_ += loaded_;
    IQRM_RETURN_IF_ERROR(CopyFinishedRows());
    while (end_ - first_ < samples && !ended_) {
      IQRM_RETURN_IF_ERROR(in_table_ ? ReadRow() : StartFile());
    }
    loaded_ = std::min<uint64_t>(samples, end_ - first_);
    if (loaded_ == 0) {
      IQRM_RETURN_IF_ERROR(CopyFinishedRows());
      IQRM_RETURN_IF_ERROR(files_->Finish());
    }
    FindSigns();
    return loaded_;
  }

  std::vector<uint32_t> KnownBadChannels() const override {
    std::vector<uint32_t> bad;
    for (const Row& row : rows_) {
      if (row.is_lost || row.begin == row.end ||
          row.begin >= first_ + loaded_) {
        continue;
      }
      for (uint32_t c = 0; c < h_.nchan; ++c) {
        if (row.weight[c] == 0) bad.push_back(c);
      }
    }
    return bad;
  }

 private:
  // A gap, and a row that is cut short, have no scales, offsets or weights.
  struct Row {
    uint64_t begin, end;     // Its spectra, without the padding.
    Buffer bytes;            // With the samples in core's order.
    std::vector<bool> lost;  // By spectrum, as it was read.
    bool is_lost = true;
    std::vector<double> scale, offset, weight;  // By product, then channel.
  };

  std::span<std::byte> Samples(Buffer& row) const {
    return std::span(row).subspan(h_.data.offset, h_.data.bytes);
  }

  // A column may have a value for each channel, or for each of each product.
  absl::StatusOr<std::vector<double>> PerProduct(const char* name,
                                                 const FitsColumn& column,
                                                 const Row& row,
                                                 double absent) {
    std::vector<double> values = column.Read(row.bytes);
    const size_t all = h_.npol * h_.nchan;
    if (values.empty()) values.assign(all, absent);
    if (values.size() < h_.nchan) {
      return files_->file().Error(name, " has ", values.size(),
                                  " values, and NCHAN is ", h_.nchan);
    }
    const size_t given = values.size() >= all ? all : h_.nchan;
    values.resize(all);
    for (size_t i = given; i < all; ++i) values[i] = values[i - given];
    return values;
  }

  absl::Status CopyFinishedRows() {
    for (; !rows_.empty() && rows_.front().end <= first_; rows_.pop_front()) {
      Row& row = rows_.front();
      if (!files_->is_copying()) continue;
      if (!row.weight.empty()) SwapSamples(h_, row.bytes);
      IQRM_RETURN_IF_ERROR(files_->Write(row.bytes));
    }
    return absl::OkStatus();
  }

  absl::Status StartFile() {
    IQRM_ASSIGN_OR_RETURN(const bool started, files_->NextFile());
    ended_ = !started;
    if (ended_) return absl::OkStatus();
    const std::string& name = files_->file().name();
    h_ = headers_[name];
    if (files_->is_copying() && h_.has_checksum) {
      Warn(name, ": its FITS checksums are copied, and no longer hold");
    }
    rows_read_ = 0;
    last_centre_ = 0;
    IQRM_ASSIGN_OR_RETURN(const uint64_t gap,
                          timeline_.GapBefore(files_->index(), end_));
    AddGap(gap);
    return FindEndOfTable();
  }

  void AddGap(uint64_t spectra) {
    if (spectra > 0) rows_.push_back({end_, end_ + spectra});
    end_ += spectra;
  }

  // A writer that dies leaves NAXIS2 too small, so what follows decides.
  absl::Status FindEndOfTable() {
    InputFile& file = files_->file();
    in_table_ = rows_read_ < h_.rows;
    if (in_table_ || h_.has_heap) return absl::OkStatus();
    const size_t used = rows_read_ * h_.row_bytes % kFitsRecordBytes;
    const size_t fill = used > 0 ? kFitsRecordBytes - used : 0;
    IQRM_ASSIGN_OR_RETURN(const std::string_view next, file.Peek(fill + 9));
    const std::string_view after = next.substr(std::min(fill, next.size()));
    in_table_ = after != "XTENSION=" && after != kFitsMagic &&
                (!after.empty() ||
                 next.find_first_not_of(std::string{' ', 0}) != next.npos);
    if (in_table_ && rows_read_ == h_.rows) {
      Warn(file.name(), ": NAXIS2 is ", h_.rows,
           ", but more follows that many rows; trusting the file");
    }
    return absl::OkStatus();
  }

  // Rows that OFFS_SUB skips keep their place in time, as PRESTO has it.
  void AddDroppedRows(double centre) {
    const double last = std::exchange(last_centre_, centre);
    const double skipped = centre - last - 1, rows = std::round(skipped);
    if (last == 0 || std::abs(skipped) < .5) return;
    const std::string& name = files_->file().name();
    if (rows > 0 && std::abs(skipped - rows) < .1 &&
        IsCredibleGap(rows * h_.nsblk, end_)) {
      Warn(name, ": OFFS_SUB shows a gap of ", rows, " rows after row ",
           rows_read_, "; it counts as lost spectra");
      AddGap(static_cast<uint64_t>(rows) * h_.nsblk);
    } else if (!std::exchange(is_irregular_, true)) {
      Warn(name, ": OFFS_SUB is out of step after row ", rows_read_,
           "; taking the rows as consecutive");
    }
  }

  absl::Status ReadRow() {
    InputFile& file = files_->file();
    Buffer bytes;
    // Asking for more than is left would run on into the next file.
    IQRM_ASSIGN_OR_RETURN(
        const size_t got,
        files_->Read(std::min<uint64_t>(h_.row_bytes,
                                        file.remaining().value_or(UINT64_MAX)),
                     bytes));
    bytes.resize(got);
    if (got < h_.row_bytes) {
      Warn(file.name(), ": is cut short; masking the ", rows_read_,
           " whole rows of ", std::max(h_.rows, rows_read_ + 1));
      in_table_ = false;
      rows_.push_back({end_, end_, std::move(bytes)});
      return absl::OkStatus();
    }
    AddDroppedRows(CentreOf(h_, bytes));
    SwapSamples(h_, bytes);
    Row row{end_, end_, std::move(bytes)};
    IQRM_ASSIGN_OR_RETURN(row.scale, PerProduct("DAT_SCL", h_.dat_scl, row, 1));
    IQRM_ASSIGN_OR_RETURN(row.offset,
                          PerProduct("DAT_OFFS", h_.dat_offs, row, 0));
    IQRM_ASSIGN_OR_RETURN(row.weight,
                          PerProduct("DAT_WTS", h_.dat_wts, row, 1));
    for (size_t i = 0; i < row.scale.size(); ++i) {
      row.offset[i] += (h_.data.zero - h_.zero_off) * row.scale[i];
      row.scale[i] *= h_.data.scale;
    }
    row.is_lost = std::ranges::all_of(std::span(row.weight).first(h_.nchan),
                                      [](double w) { return w == 0; });
    for (size_t t = 0; t < h_.nsblk; ++t) {
      row.lost.push_back(row.is_lost || IsZeroFilled(row, t));
    }
    if (std::ranges::count(row.lost, false) > 0) {
      Examine(file.name(), Samples(row.bytes));
    }
    ++rows_read_;
    IQRM_RETURN_IF_ERROR(FindEndOfTable());
    row.end = end_ += in_table_ ? h_.nsblk : SpectraBeforePadding(row);
    rows_.push_back(std::move(row));
    return absl::OkStatus();
  }

  size_t SpectraBeforePadding(Row& row) const {
    const size_t spectrum_bits = h_.npol * h_.nchan * h_.nbits;
    const auto samples =
        Samples(row.bytes).first((h_.nsblk * spectrum_bits + 7) / 8);
    const auto last =
        std::find_if(samples.rbegin(), samples.rend(),
                     [](std::byte b) { return b != std::byte{0}; });
    if (last == samples.rend()) return 0;
    const size_t bits = (samples.rend() - last - 1) * 8 +
                        std::bit_width(static_cast<uint8_t>(*last));
    return std::min(h_.nsblk, (bits + spectrum_bits - 1) / spectrum_bits);
  }

  // Lost packets leave zeros, which offsets would hide from core. With fewer
  // bits or channels, they could be ordinary samples.
  bool IsZeroFilled(Row& row, size_t spectrum) const {
    const size_t bytes = h_.npol * h_.nchan * h_.nbits / 8;
    return h_.nbits >= 8 && h_.nchan >= 32 &&
           std::ranges::all_of(
               Samples(row.bytes).subspan(spectrum * bytes, bytes),
               [](std::byte b) { return b == std::byte{0}; });
  }

  StoredSpectrum Locate(size_t sample, size_t product) override {
    Row& row = *std::ranges::upper_bound(rows_, first_ + sample, {}, &Row::end);
    if (row.bytes.empty()) return {.is_lost = true};
    const size_t spectrum = first_ + sample - row.begin;
    const size_t start = product * h_.nchan;
    return {Samples(row.bytes), spectrum * h_.npol * h_.nchan + start,
            &row.scale[start],  &row.offset[start],
            &row.weight[start], row.lost[spectrum]};
  }

  Timeline timeline_;
  std::map<std::string, PsrfitsHeader> headers_;  // By file name.
  bool ended_ = false, is_irregular_ = false;

  // Of the file that is being read.
  PsrfitsHeader h_;
  bool in_table_ = false;
  uint64_t rows_read_ = 0;
  double last_centre_ = 0;

  std::deque<Row> rows_;
  uint64_t first_ = 0;  // The first loaded spectrum.
  uint64_t end_ = 0;    // Of the spectra in `rows_`.
};

}  // namespace

absl::StatusOr<std::unique_ptr<Observation>> OpenPsrfits(
    InputFile& input, std::span<const std::string> others,
    const ReadOptions& options) {
  auto observation = std::make_unique<PsrfitsObservation>();
  IQRM_RETURN_IF_ERROR(observation->Open(input, others, options));
  return observation;
}

}  // namespace iqrm
