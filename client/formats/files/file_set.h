// The files of one observation, read as one run of sample bytes, and copied
// with whatever the reader changes in those bytes.

#ifndef IQRM_CLIENT_FORMATS_FILES_FILE_SET_H_
#define IQRM_CLIENT_FORMATS_FILES_FILE_SET_H_

#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "client/formats/files/input_file.h"
#include "client/formats/files/output_file.h"

namespace iqrm {

// Makes the output for the copy of the file `name`.
using CreateCopy = std::function<absl::StatusOr<std::unique_ptr<OutputFile>>(
    const std::string& name)>;

class FileSet {
 public:
  struct Part {
    std::string name;
    uint64_t header_bytes = 0;
    // What is missing before this file. It reads as zeros, and is not copied.
    uint64_t gap_bytes = 0;
    uint64_t sample_bytes = UINT64_MAX;  // What follows them is only copied.
    // Before those, it has the last so many of the earlier files again. They
    // must be the same, and their copy is that of the earlier ones.
    uint64_t repeated_bytes = 0;
  };

  // `open` is one of `parts`, unread, and must outlive this. The others are
  // opened in their turn. `magic`, if any, starts a header: to meet it anywhere
  // else is an error, because files have been concatenated.
  FileSet(InputFile& open, std::vector<Part> parts, std::string_view magic);

  // Call it before the first Read. Each copy is committed once it is whole.
  void CopyTo(CreateCopy create) { create_ = std::move(create); }
  bool is_copying() const { return create_ != nullptr; }

  // As InputFile::Read, but of samples alone, and across the joins.
  absl::StatusOr<size_t> Read(size_t count, Buffer& buffer, size_t offset = 0);

  // As InputFile::View, so it may be empty, as it is when copying and at a
  // join. It looks for a header only at the start of each spectrum, and so
  // suits files whose sizes are whole spectra.
  absl::StatusOr<std::span<const std::byte>> View(size_t spectra,
                                                  size_t spectrum_bytes);

  // For a format that finds the end of a file's samples by itself: moves to the
  // samples of the first or next file, and returns false when there is none.
  absl::StatusOr<bool> NextFile();
  InputFile& file() { return opened_ ? *opened_ : open_; }
  size_t index() const { return started_ - 1; }

  // Every byte that was read must come back through these, in order.
  absl::Status Write(std::span<const std::byte> bytes);
  // May swap `buffer` for another, to write while the caller goes on.
  absl::Status WriteAndReuse(Buffer& buffer, size_t count);

  // Copies what is left of the last file. Further calls do nothing.
  absl::Status Finish();

 private:
  // What the copies are still owed, in order.
  struct Step {
    enum Kind { kNewCopy, kVerbatim, kRepeat, kGap, kSamples } kind;
    uint64_t count = 0;  // Of a gap or of samples.
    std::string text;    // The file's name, or the bytes that it holds.
    uint64_t back =
        0;  // How far a repeat starts before the end of the samples.
  };

  // Appends to `end`, which keeps at least as much as any file repeats.
  void KeepEnd(std::span<const std::byte> more, std::string& end) const;
  void Owe(Step step);
  absl::Status PassRest();
  absl::Status CheckForHeader(std::span<const std::byte> just_read);
  absl::Status CheckViewed();
  absl::Status SecondHeader();

  InputFile& open_;
  std::unique_ptr<InputFile> opened_;
  std::vector<Part> parts_;  // Their gap and samples count down.
  size_t started_ = 0;
  const std::string magic_;
  std::string last_read_;    // As much as could be the start of the magic.
  std::string_view viewed_;  // Not yet checked.
  size_t spectrum_bytes_ = 0;

  CreateCopy create_;
  std::deque<Step> steps_;
  std::unique_ptr<OutputFile> copy_;
  uint64_t longest_repeat_ = 0;
  std::string last_samples_, last_written_;  // As read, and as copied.
};

}  // namespace iqrm

#endif  // IQRM_CLIENT_FORMATS_FILES_FILE_SET_H_
