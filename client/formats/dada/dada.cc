#include "client/formats/dada/dada.h"

#include <algorithm>
#include <optional>
#include <utility>
#include <vector>

#include "client/formats/dada/dada_header.h"
#include "client/formats/observations/timeline.h"
#include "core/base/status_macros.h"

namespace iqrm {
namespace {

struct DadaFile {
  DadaKeys keys;
  DadaDescription description;
  FileSet::Part part;
};

absl::StatusOr<DadaFile> PeekFile(InputFile& input,
                                  const ReadOptions& options) {
  IQRM_ASSIGN_OR_RETURN(DadaKeys keys, PeekDadaKeys(input, options.dada_keys));
  IQRM_ASSIGN_OR_RETURN(DadaDescription description,
                        DescribeDada(input.name(), keys, options));
  FileSet::Part part{input.name(), description.header_bytes};
  if (const std::optional<uint64_t> size = input.remaining()) {
    part.sample_bytes = *size - std::min(*size, part.header_bytes);
  }
  return DadaFile{std::move(keys), std::move(description), std::move(part)};
}

absl::Status CheckSameShape(DadaFile a, DadaFile b) {
  for (const char* name : kDadaKeys) {
    const std::string key = name;
    // A tracking telescope may note where it points in each file.
    if (key == "OBS_OFFSET" || key == "HDR_SIZE" || key == "RA" ||
        key == "DEC" || key == "OBS_OVERLAP" || a.keys[key] == b.keys[key]) {
      continue;
    }
    return FileError(b.part.name, "does not belong with ", a.part.name,
                     ": its ", key, " is ", Excerpt(b.keys[key]), ", not ",
                     Excerpt(a.keys[key]));
  }
  return absl::OkStatus();
}

// Files are cut at any byte, so OBS_OFFSET joins them, and not their times.
absl::StatusOr<std::vector<FileSet::Part>> Join(std::vector<DadaFile>& files) {
  std::ranges::stable_sort(
      files, {}, [](const DadaFile& file) { return file.description.offset; });
  const FrameShape& shape = files[0].description.shape;
  const uint64_t step = shape.bytes() / shape.samples;
  const uint64_t start = files[0].description.offset;
  std::vector<FileSet::Part> parts = {files[0].part};
  uint64_t end = start + parts[0].sample_bytes;
  for (size_t i = 1; i < files.size(); ++i) {
    const std::string& before = files[i - 1].part.name;
    const uint64_t offset = files[i].description.offset;
    FileSet::Part& part = parts.emplace_back(files[i].part);
    part.repeated_bytes = end - std::min(end, offset);
    if (part.repeated_bytes > std::max(files[i - 1].description.overlap,
                                       files[i].description.overlap)) {
      return FileError(part.name, "overlaps ", before, " by ", end - offset,
                       " bytes, going by OBS_OFFSET");
    }
    part.gap_bytes = offset - std::min(end, offset);
    part.sample_bytes -= std::min(part.sample_bytes, part.repeated_bytes);
    if (!IsCredibleGap(1. * part.gap_bytes / step, (end - start) / step)) {
      return FileError(part.name, "starts too long after ", before,
                       " to be read with it: ", part.gap_bytes, " bytes");
    }
    if (part.gap_bytes > 0) {
      Warn(part.name, ": ", part.gap_bytes, " bytes are missing after ", before,
           ", and count as lost");
    }
    end += part.gap_bytes + part.sample_bytes;
  }
  return parts;
}

class DadaObservation final : public Observation, private ByteStream {
 public:
  DadaObservation(InputFile& first, const DadaDescription& description,
                  std::vector<FileSet::Part> parts, std::string_view magic)
      : name_(first.name()),
        shape_(description.shape),
        frames_(name_, shape_, *this) {
    info_ = description.info;
    info_.files = parts.size();
    if (first.remaining()) {
      uint64_t bytes = 0;
      for (const FileSet::Part& part : parts) bytes += part.sample_bytes;
      info_.samples = bytes / shape_.bytes() * shape_.samples;
    }
    files_.emplace(first, std::move(parts), magic);
  }

  absl::StatusOr<size_t> Load(size_t samples) override {
    IQRM_ASSIGN_OR_RETURN(const size_t loaded, frames_.Load(samples));
    has_samples_ |= loaded > 0;
    if (loaded > 0) return loaded;
    if (!has_samples_) {
      return FileError(name_, "has ", frames_.stray_bytes(),
                       " bytes after its header, and no whole ", shape_.unit(),
                       " of ", shape_.bytes());
    }
    frames_.WarnOfStrayBytes();
    IQRM_RETURN_IF_ERROR(files_->Finish());
    return 0;
  }

  void SelectBeam(size_t beam) override { beam_ = beam; }
  Block Intensity() override { return frames_.BlockOf(beam_); }
  absl::Status Clean(Beam& beam) override { return frames_.Clean(beam_, beam); }

 private:
  absl::StatusOr<std::span<std::byte>> Take(size_t count,
                                            Buffer& spare) override {
    IQRM_ASSIGN_OR_RETURN(const size_t got, files_->Read(count, spare));
    return std::span(spare).first(got);
  }
  absl::Status PassOn(std::span<const std::byte> bytes) override {
    return files_->Write(bytes);
  }

  const std::string name_;
  const FrameShape shape_;
  Frames frames_;
  size_t beam_ = 0;
  bool has_samples_ = false;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Observation>> OpenDada(
    InputFile& first, std::span<const std::string> others,
    const ReadOptions& options) {
  std::vector<DadaFile> files;
  IQRM_ASSIGN_OR_RETURN(files.emplace_back(), PeekFile(first, options));
  for (const std::string& path : others) {
    IQRM_ASSIGN_OR_RETURN(const auto other, InputFile::Open(path));
    IQRM_ASSIGN_OR_RETURN(files.emplace_back(), PeekFile(*other, options));
    IQRM_RETURN_IF_ERROR(CheckSameShape(files[0], files.back()));
  }
  IQRM_ASSIGN_OR_RETURN(std::vector<FileSet::Part> parts, Join(files));
  IQRM_ASSIGN_OR_RETURN(const std::string magic, PeekDadaMagic(first));
  return std::make_unique<DadaObservation>(first, files[0].description,
                                           std::move(parts), magic);
}

}  // namespace iqrm
