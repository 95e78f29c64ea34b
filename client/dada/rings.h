// All that iqrm-dada needs of its two rings.

#ifndef IQRM_CLIENT_DADA_RINGS_H_
#define IQRM_CLIENT_DADA_RINGS_H_

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>

#include "absl/status/statusor.h"

namespace iqrm {

// An observation is Begin, BeginOutput, any reading and writing, and End. Calls
// wait as long as they must, until the program is told to stop. Those that then
// give up fail with CANCELLED. The rings keep all that a successor needs.
class Rings {
 public:
  // An observation that the output ring has had.
  struct Passed {
    std::string header;
    uint64_t bytes = 0;
  };
  struct Start {
    std::string header;
    // Set if another filter began the observation: the bytes before the next
    // block, and the last thing that it passed on.
    std::optional<uint64_t> position = {};
    Passed passed = {};
  };
  struct Input {
    std::span<const std::byte> bytes;  // Empty only in the last.
    bool is_last = false;
  };

  // With no `output`, nothing is written. `stop` must outlive the result.
  // psrdada_rings.cc defines this, and the tests link another in its place.
  static absl::StatusOr<std::unique_ptr<Rings>> Open(
      const std::string& input, const std::string& output,
      const std::atomic<bool>& stop);

  virtual ~Rings() = default;

  // Ends any observation that another filter left open in the output, and waits
  // for the input's.
  virtual absl::StatusOr<Start> Begin() = 0;
  virtual absl::Status BeginOutput(const std::string& header) = 0;

  // The next input block. It lasts until Release, or until End if it is the
  // last. After a stop there is none.
  virtual absl::StatusOr<Input> Read() = 0;
  virtual absl::Status Release() = 0;

  // A free output block, and how much of it was filled: all, but in the last.
  // The rest of that is zeroed, as some readers take no notice of a length.
  virtual absl::StatusOr<std::span<std::byte>> Claim() = 0;
  virtual absl::Status Publish(size_t bytes, bool is_last) = 0;

  // Releases the last input block, and the header.
  virtual absl::Status End() = 0;

  virtual size_t input_block_bytes() const = 0;
  // The share of a ring's blocks that wait to be read. Thread-safe.
  virtual double InputFill() const = 0;
  virtual double OutputFill() const = 0;
};

}  // namespace iqrm

#endif  // IQRM_CLIENT_DADA_RINGS_H_
