// Formats with a line or a row for each block, and channels in file order.

#include <charconv>
#include <utility>

#include "absl/strings/str_join.h"
#include "client/formats/exports/export_formats.h"
#include "client/formats/files/spool.h"
#include "client/formats/tables/npy.h"
#include "core/base/mask_bytes.h"
#include "core/base/status_macros.h"
#include "core/request/internal.h"

namespace iqrm {
namespace {

// The fewest digits that read back as the same number.
std::string Shortest(double value) {
  char text[32];
  return {text, std::to_chars(text, std::end(text), value).ptr};
}

std::string LostFields(const MaskResult& result) {
  if (result.lost_samples == 0) return "";
  return absl::StrCat(R"(,"lost_samples":)", result.lost_samples,
                      R"(,"lost_spectra":)", result.lost_spectra);
}

std::string RobustFields(const BlockMask& block) {
  const MaskResult& result = block.result;
  if (!Remembers(result.applied)) return "";
  const auto pair = [&](std::string* out, const SampleInterval& range) {
    absl::StrAppend(out, "[", block.start_sample + range.first, ",",
                    block.start_sample + range.last, "]");
  };
  return absl::StrCat(R"(,"dead":[)",
                      absl::StrJoin(ListMasked(result.mask, kDead), ","),
                      R"(],"discard":)", result.discard ? "true" : "false",
                      R"(,"masked_samples":[)",
                      absl::StrJoin(result.masked_samples, ",", pair), "]");
}

std::string PulseFields(const BlockMask& block) {
  if (block.result.kept_pulses.empty()) return "";
  const auto object = [&](std::string* out, const KeptPulse& pulse) {
    absl::StrAppend(out, R"({"samples":[)",
                    block.start_sample + pulse.first_sample, ",",
                    block.start_sample + pulse.last_sample, R"(],"channels":[)",
                    pulse.first_channel, ",", pulse.last_channel, "]}");
  };
  return absl::StrCat(R"(,"kept_pulses":[)",
                      absl::StrJoin(block.result.kept_pulses, ",", object),
                      "]");
}

std::string CsvLine(const BlockMask& block) {
  std::string text;
  if (block.index == 0) {
    text = "block,start_sample,samples";
    for (size_t c = 0; c < block.result.mask.size(); ++c) {
      absl::StrAppend(&text, ",ch", c);
    }
    text += '\n';
  }
  absl::StrAppend(&text, block.index, ",", block.start_sample, ",",
                  block.samples);
  for (const uint8_t reasons : block.result.mask) text += reasons ? ",1" : ",0";
  return text + '\n';
}

class LineWriter final : public MaskWriter {
 public:
  using Format = std::string (*)(const BlockMask&);

  static WriterOr Create(const Export& to, Format format) {
    auto writer = std::make_unique<LineWriter>();
    writer->format_ = format;
    IQRM_ASSIGN_OR_RETURN(writer->output_, to.Create(to.path));
    return writer;
  }

  absl::Status Add(const BlockMask& block) override {
    return output_->Write(format_(block));
  }
  bool HoldsSamples() const override { return format_ == JsonLine; }
  absl::Status Finish() override { return output_->Commit(); }

 private:
  Format format_ = nullptr;
  std::unique_ptr<OutputFile> output_;
};

class NpyWriter final : public MaskWriter {
 public:
  NpyWriter(std::unique_ptr<OutputFile> output, size_t channels)
      : output_(std::move(output)), row_(channels) {}

  absl::Status Add(const BlockMask& block) override {
    ++rows_;
    for (size_t c = 0; c < row_.size(); ++c) {
      row_[c] = static_cast<std::byte>(block.result.mask[c] != 0);
    }
    return spool_.Write(row_);
  }

  absl::Status Finish() override {
    IQRM_RETURN_IF_ERROR(
        output_->Write(NpyHeaderForBooleans(rows_, row_.size())));
    IQRM_RETURN_IF_ERROR(spool_.CopyTo(*output_));
    return output_->Commit();
  }

 private:
  std::unique_ptr<OutputFile> output_;
  std::vector<std::byte> row_;
  size_t rows_ = 0;
  Spool spool_;
};

}  // namespace

std::string JsonLine(const BlockMask& block) {
  return absl::StrCat(
      R"({"block":)", block.index,
      block.beam ? absl::StrCat(R"(,"beam":)", *block.beam) : "",
      R"(,"start_sample":)", block.start_sample, R"(,"samples":)",
      block.samples, R"(,"masked":[)",
      absl::StrJoin(block.result.masked_channels(), ","),
      R"(],"masked_fraction":)", Shortest(block.result.masked_fraction()),
      RobustFields(block), PulseFields(block), LostFields(block.result), "}\n");
}

WriterOr CreateJsonl(const Export& to) {
  return LineWriter::Create(to, JsonLine);
}

WriterOr CreateCsv(const Export& to) { return LineWriter::Create(to, CsvLine); }

WriterOr CreateNpy(const Export& to) {
  IQRM_ASSIGN_OR_RETURN(auto output, to.Create(to.path));
  IQRM_RETURN_IF_ERROR(output->ExpectBinary());
  return std::make_unique<NpyWriter>(std::move(output), to.info.channels);
}

}  // namespace iqrm
