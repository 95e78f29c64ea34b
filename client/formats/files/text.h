// Text files as people save them, on any system.

#ifndef IQRM_CLIENT_FORMATS_FILES_TEXT_H_
#define IQRM_CLIENT_FORMATS_FILES_TEXT_H_

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "client/formats/files/input_file.h"

namespace iqrm {

struct Line {
  size_t number;  // From 1.
  std::string text;
};

// One whose characters are made of units of equal size.
struct Encoding {
  const char* name;
  size_t unit_bytes;
  bool is_big_endian = false;
};

// Judges by a file's first bytes.
bool LooksLikeText(std::string_view start);
// Those that plain text never holds.
bool HasControlCodes(std::string_view bytes);

// Decodes UTF-8, UTF-16 or UTF-32 with any line ending, and turns typographic
// spaces, dashes and quotes into ASCII. Comments are removed: from # or // on,
// and lines that start with %.
class LineReader {
 public:
  // `input` must outlive this, and so must `comments`, which gets them.
  explicit LineReader(InputFile& input, std::vector<Line>* comments = nullptr)
      : input_(input), comments_(comments) {}

  bool ended() const { return ended_; }
  // The lines that end in about the next 256 KiB, which may be none.
  absl::StatusOr<std::vector<Line>> Next();

 private:
  InputFile& input_;
  std::vector<Line>* const comments_;
  const Encoding* wide_encoding_ = nullptr;
  uint64_t bytes_ = 0;  // Consumed.
  std::string text_;    // The start of a line.
  size_t lines_ = 0;
  bool ended_ = false;
};

// The same typographic clean-up, for text from the command line.
std::string ToPlainPunctuation(std::string_view text);

}  // namespace iqrm

#endif  // IQRM_CLIENT_FORMATS_FILES_TEXT_H_
