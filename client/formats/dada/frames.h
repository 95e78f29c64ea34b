// Beams that share a stream of bytes, cut into blocks of any length.

#ifndef IQRM_CLIENT_FORMATS_DADA_FRAMES_H_
#define IQRM_CLIENT_FORMATS_DADA_FRAMES_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "client/formats/files/buffer.h"
#include "iqrm/beam.h"

namespace iqrm {

// A frame holds one stretch of time, beam after beam. A beam is a run of rows:
// spectra or channels, as `layout` says. Two polarisation products take turns
// by value, or by row.
struct FrameShape {
  uint32_t channels = 0;
  SampleType sample_type = SampleType::kUint8;
  Layout layout = Layout::kTimeMajor;
  bool is_big_endian = false, is_sign_chosen = false, has_product_rows = false;
  size_t beams = 1, products = 1;
  std::vector<uint32_t> summed;  // Of several products.
  size_t samples = 1;            // Of one beam in one frame.
  size_t row_bytes = 0;          // Of one product, with any padding.
  size_t leading_bytes = 0;      // The end of a frame whose start is missing.

  bool is_time_major() const { return layout == Layout::kTimeMajor; }
  // Whether the stream is simply one spectrum after another.
  bool is_spectra() const { return is_time_major() && beams == 1; }
  const char* unit() const { return is_spectra() ? "spectrum" : "frame"; }
  size_t value_bytes() const { return BitsPerSample(sample_type) / 8; }
  size_t beam_bytes() const {
    return (is_time_major() ? samples : channels) * products * row_bytes;
  }
  size_t bytes() const { return beams * beam_bytes(); }
  // The bytes from a value to the next in its row.
  size_t step() const {
    return value_bytes() * (has_product_rows ? 1 : products);
  }
  // Where a beam's sample starts in a frame.
  size_t Offset(size_t beam, size_t sample, size_t channel = 0,
                size_t product = 0) const {
    const size_t row = is_time_major() ? sample : channel;
    return beam * beam_bytes() + row * products * row_bytes +
           (is_time_major() ? channel : sample) * step() +
           product * (has_product_rows ? row_bytes : value_bytes());
  }
};

// Where the bytes come from, and where they go next.
class ByteStream {
 public:
  virtual ~ByteStream() = default;

  // The next `count` bytes, or all that are left. They lie in `spare` or in the
  // stream's own memory, and may be changed until they are passed on.
  virtual absl::StatusOr<std::span<std::byte>> Take(size_t count,
                                                    Buffer& spare) = 0;
  // Passes on the oldest of the bytes that were taken.
  virtual absl::Status PassOn(std::span<const std::byte> bytes) = 0;
};

// Passes on every byte of a stream, with what Clean changes. Between two Loads,
// different threads may work on different beams.
class Frames {
 public:
  // `stream` must outlive this. `name` is for warnings.
  Frames(std::string name, const FrameShape& shape, ByteStream& stream)
      : name_(std::move(name)),
        shape_(shape),
        stream_(stream),
        copies_(shape.beams) {}

  // Moves on to the next `samples` of every beam, and returns how many there
  // are: 0 at the end, when all has been passed on.
  absl::StatusOr<size_t> Load(size_t samples);

  // A beam's loaded samples: in place where they are a Block as they stand, or
  // else a copy, in which products are summed.
  MutableBlock BlockOf(size_t beam);
  // `masked` has just masked them.
  absl::Status Clean(size_t beam, Beam& masked);

  // The bytes so far that were in no whole frame, and so went on unchanged.
  uint64_t stray_bytes() const { return stray_bytes_; }
  void WarnOfStrayBytes() const;

 private:
  struct Frame {
    std::span<std::byte> data;
    size_t samples;
    size_t first = 0, count = 0;  // Its loaded samples.
  };
  struct Copy {
    Buffer bytes;
    bool is_current = false;
  };

  absl::Status PassOnFinished();
  absl::Status TakeFrames(size_t samples);
  // Returns false if they were lost, and so could not be checked.
  bool Check(const Frame& frame) const;
  // One product of a beam's loaded samples, to or from a copy with no padding.
  enum Direction { kToCopy, kFromCopy };
  MutableBlock Transfer(size_t beam, size_t product, Buffer& copy,
                        Direction direction);
  MutableBlock SumOfProducts(size_t beam);

  const std::string name_;
  const FrameShape shape_;
  ByteStream& stream_;
  std::vector<Copy> copies_;   // By beam.
  std::vector<Frame> frames_;  // Those with loaded samples.
  size_t loaded_ = 0;
  // Two, because a frame that is partly used stays while more are taken.
  Buffer newer_, older_;
  std::span<std::byte> tail_;  // After the last whole frame.
  uint64_t stray_bytes_ = 0;
  bool started_ = false, is_checked_ = false, ended_ = false;
};

}  // namespace iqrm

#endif  // IQRM_CLIENT_FORMATS_DADA_FRAMES_H_
