// Beams that share a stream of bytes, cut into blocks of any length.

#ifndef IQRM_CLIENT_FORMATS_DADA_FRAMES_H_
#define IQRM_CLIENT_FORMATS_DADA_FRAMES_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/formats/files/buffer.h"
#include "iqrm/beam.h"

namespace iqrm {

// A frame holds one stretch of time, beam after beam. A beam is a run of rows:
// spectra or channels, as `layout` says.
struct FrameShape {
  uint32_t channels = 0;
  SampleType sample_type = SampleType::kUint8;
  Layout layout = Layout::kTimeMajor;
  size_t beams = 1;
  size_t samples = 1;        // Of one beam in one frame.
  size_t row_bytes = 0;      // With any padding.
  size_t leading_bytes = 0;  // The end of a frame whose start is missing.

  bool is_time_major() const { return layout == Layout::kTimeMajor; }
  // Whether the stream is simply one spectrum after another.
  bool is_spectra() const { return is_time_major() && beams == 1; }
  const char* unit() const { return is_spectra() ? "spectrum" : "frame"; }
  size_t value_bytes() const { return BitsPerSample(sample_type) / 8; }
  size_t beam_bytes() const {
    return (is_time_major() ? samples : channels) * row_bytes;
  }
  size_t bytes() const { return beams * beam_bytes(); }
  // Where a beam's sample starts in a frame.
  size_t Offset(size_t beam, size_t sample, size_t channel = 0) const {
    return beam * beam_bytes() +
           (is_time_major() ? sample * row_bytes + channel * value_bytes()
                            : channel * row_bytes + sample * value_bytes());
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
  // `stream` must outlive this.
  Frames(const FrameShape& shape, ByteStream& stream)
      : shape_(shape), stream_(stream), copies_(shape.beams) {}

  // Moves on to the next `samples` of every beam, and returns how many there
  // are: 0 at the end, when all has been passed on.
  absl::StatusOr<size_t> Load(size_t samples);

  // A beam's loaded samples: in place if one frame holds them, or else a copy.
  MutableBlock BlockOf(size_t beam);
  // `masked` has just masked them.
  absl::Status Clean(size_t beam, Beam& masked);

  // The bytes so far that were in no whole frame, and so went on unchanged.
  uint64_t stray_bytes() const { return stray_bytes_; }
  void WarnOfStrayBytes(const std::string& name) const;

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
  // Calls `visit(in_frame, in_copy, bytes)` with each run of a beam's samples.
  template <typename Visitor>
  void ForEachRow(size_t beam, Visitor visit);

  const FrameShape shape_;
  ByteStream& stream_;
  std::vector<Copy> copies_;   // By beam.
  std::vector<Frame> frames_;  // Those with loaded samples.
  size_t loaded_ = 0;
  // Two, because a frame that is partly used stays while more are taken.
  Buffer newer_, older_;
  std::span<std::byte> tail_;  // After the last whole frame.
  uint64_t stray_bytes_ = 0;
  bool started_ = false, ended_ = false;
};

}  // namespace iqrm

#endif  // IQRM_CLIENT_FORMATS_DADA_FRAMES_H_
