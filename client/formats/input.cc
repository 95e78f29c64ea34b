#include "client/formats/input.h"

#include <utility>

#include "client/formats/dada/dada.h"
#include "client/formats/dada/dada_header.h"
#include "client/formats/files/text.h"
#include "client/formats/observations/npy_samples.h"
#include "client/formats/observations/psrfits.h"
#include "client/formats/observations/psrfits_header.h"
#include "client/formats/observations/sigproc.h"
#include "client/formats/observations/sigproc_header.h"
#include "client/formats/tables/npy.h"
#include "client/formats/tables/text_vectors.h"
#include "core/base/status_macros.h"

namespace iqrm {
namespace {

using namespace std::string_view_literals;

// Files that people pass by mistake, by their first bytes.
constexpr std::pair<std::string_view, const char*> kOtherFormats[] = {
    {"\x1f\x8b", "is compressed with gzip; pipe it through zcat"},
    {"\xfd"
     "7zXZ",
     "is compressed with xz; pipe it through xzcat"},
    {"\x28\xb5\x2f\xfd", "is compressed with zstd; pipe it through zstdcat"},
    {"BZh9", "is compressed with bzip2; pipe it through bzcat"},
    {"MATLAB ", "is a MATLAB file; save .npy or CSV"},
    {"PK\x03\x04", "is a zip archive, such as .npz or .xlsx; save .npy or CSV"},
    {"\x89HDF", "is HDF5; convert it to a SIGPROC filterbank"},
    {"\0\0\0\x0cHEADER_START"sv,
     "is big-endian SIGPROC, which is not supported"},
};

enum class Format { kSigproc, kPsrfits, kDada, kNpy, kText, kUnknown };

// rfifind's files have no magic number.
bool IsPlotOrRfifinds(InputFile& file) {
  return file.Peek(4).value_or("").starts_with("\x89PNG") ||
         file.name().ends_with(".mask") || file.name().ends_with(".stats");
}

// Samples can keep clear of the control codes for long, but then they end no
// line either. They can pass for UTF-16 too, so that does not count.
bool HasLinesOfText(InputFile& file) {
  constexpr size_t kLongestLine = size_t{16} << 20;
  const std::string_view start = file.Peek(kLongestLine).value_or("");
  return !HasControlCodes(start) &&
         (start.size() <= 4096 || start.find('\n') != start.npos);
}

// Fails for a format that is known, and not read.
absl::StatusOr<Format> Recognise(InputFile& file) {
  IQRM_ASSIGN_OR_RETURN(const std::string_view start, file.Peek(512));
  if (start.empty()) return file.Error("is empty");
  for (const auto& [magic, advice] : kOtherFormats) {
    if (start.starts_with(magic)) return file.Error(advice);
  }
  if (start.starts_with(kSigprocMagic) || kSigprocMagic.starts_with(start)) {
    return Format::kSigproc;
  }
  if (start.starts_with(kFitsMagic)) return Format::kPsrfits;
  if (start.starts_with(kNpyMagic)) return Format::kNpy;
  // Cards of 80 characters as in FITS, but with any of them first.
  if (start.size() > 168 && start[8] == '=' && start[88] == '=' &&
      start.find_first_of("\r\n") > 168) {
    return file.Error(
        "is GUPPI raw, which holds voltages; detect them first, as with "
        "rawspec or digifil");
  }
  const bool is_text = LooksLikeText(start);
  IQRM_ASSIGN_OR_RETURN(const bool is_dada, IsDada(file));
  // Bare samples can pass for text, but text beside a header is seldom samples.
  const bool may_be_bare =
      is_text ? file.name().ends_with(".dada") : !IsPlotOrRfifinds(file);
  if (is_dada || (may_be_bare && !DadaHeaderBeside(file.name()).empty())) {
    return Format::kDada;
  }
  return is_text ? Format::kText : Format::kUnknown;
}

absl::Status CheckCanJoin(const InputFile& first, Format format,
                          const std::string& path) {
  IQRM_ASSIGN_OR_RETURN(const auto other, InputFile::Open(path));
  if (path == "-" || first.is_standard_input() || !first.remaining() ||
      !other->remaining()) {
    return WrongCall("several inputs must all be named files, and no pipes");
  }
  if (format == Format::kNpy || format == Format::kText) {
    return WrongCall(first.name(),
                     ": has no start time, so nothing can be "
                     "joined to it; give one input");
  }
  IQRM_ASSIGN_OR_RETURN(const Format own, Recognise(*other));
  if (own == format) return absl::OkStatus();
  return other->Error("does not belong with ", first.name(),
                      ": it has another format");
}

}  // namespace

absl::StatusOr<Input> OpenInput(std::unique_ptr<InputFile> file,
                                const ReadOptions& options,
                                std::span<const std::string> others) {
  Input input{std::move(file)};
  InputFile& first = *input.file;
  IQRM_ASSIGN_OR_RETURN(const Format format, Recognise(first));
  for (const std::string& path : others) {
    IQRM_RETURN_IF_ERROR(CheckCanJoin(first, format, path));
  }
  if (format != Format::kDada && !options.dada_keys.empty()) {
    return WrongCall(first.name(), ": is not DADA, so its ",
                     options.dada_keys.begin()->first, " cannot be overridden");
  }
  if (format == Format::kDada) {
    IQRM_ASSIGN_OR_RETURN(input.observation, OpenDada(first, others, options));
  } else if (format == Format::kSigproc) {
    IQRM_ASSIGN_OR_RETURN(input.observation,
                          OpenSigproc(first, others, options));
  } else if (format == Format::kPsrfits) {
    IQRM_ASSIGN_OR_RETURN(input.observation,
                          OpenPsrfits(first, others, options));
  } else if (format == Format::kNpy && !options.sample_axes.empty()) {
    IQRM_ASSIGN_OR_RETURN(input.observation, OpenNpySamples(first, options));
  } else if (format == Format::kNpy) {
    input.info.format = kNpyFormat;
    IQRM_ASSIGN_OR_RETURN(input.vectors, OpenNpyVectors(first, options));
  } else if (format == Format::kText) {
    input.info.format = kTextFormat;
    IQRM_ASSIGN_OR_RETURN(input.vectors, OpenTextVectors(first, options));
  } else {
    return first.Error(
        "is not SIGPROC filterbank, PSRFITS, DADA, .npy or text");
  }
  if (input.vectors) input.info.channels = input.vectors->channels();
  if (input.observation) input.info = input.observation->info();
  return input;
}

bool HoldsData(InputFile& file) {
  const absl::StatusOr<Format> format = Recognise(file);
  if (!format.ok()) return true;
  const auto starts_near = [&file](std::string_view mark) {
    return file.Peek(64).value_or("").find(mark) != std::string_view::npos;
  };
  // Our own JSON lines, whatever a kill or a power cut has left at their end.
  if (starts_near(R"({"block":)") || starts_near(R"({"observation":)")) {
    return false;
  }
  switch (*format) {
    case Format::kNpy:  // Our own masks are booleans.
      return !starts_near("|b1");
    case Format::kText:
      return !HasLinesOfText(file);
    case Format::kUnknown:  // Bare samples are of no format.
      return !IsPlotOrRfifinds(file);
    default:
      return true;
  }
}

}  // namespace iqrm
