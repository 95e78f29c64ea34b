// Masks and cleans one beam, block after block.
//
//   iqrm::Beam beam({.name = "cfbf00001", .filter = iqrm::Filter::kAuto});
//   while (Receive(block)) {
//     Check(beam.MaskBlock(block));
//     Check(beam.Clean(block));
//     Search(block);
//   }

#ifndef IQRM_BEAM_H_
#define IQRM_BEAM_H_

#include "iqrm/compatibility.h"

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "iqrm/mask.h"
#include "iqrm/replace.h"

namespace iqrm {

struct BeamOptions {
  // These four go into each request.
  std::string name = {}, pointing = {};
  std::optional<Band> band = {};
  MaskOptions mask = {};
  // A shorter block keeps the channel mask of the one before.
  size_t fewest_samples = 0;

  // Unset, it is kLevel after the robust method and otherwise kMedian.
  std::optional<Replacement> replacement = Replacement::kLevel;
  // For kConstant. Unset, it is the kMedian level of the first block.
  std::optional<double> value = {};
  // Noise follows from this, the name and the beam's samples.
  uint64_t seed = 0;
  Filter filter = Filter::kNone;
};

// What a beam's past is of. A block of another scope starts afresh.
struct BeamScope {
  static BeamScope Of(const MaskRequest& request);

  std::string name = {}, pointing = {};
  std::optional<Band> band = {};
  size_t channels = 0;  // 0 before the first block.

  bool operator==(const BeamScope&) const = default;
};

// All that a beam keeps from one block to the next.
struct BeamPast {
  struct Product {
    CleanerMemory cleaner = {};
    std::optional<double> first_level = {};
    uint64_t noise = 0;  // A hash of the blocks that were given noise.
  };

  BeamScope scope = {};
  uint64_t sequence = 0;    // Of the next block. A new scope does not reset it.
  std::string memory = {};  // Of the latest result: none after kIqrm.
  std::vector<Product> products = {};
};

// Such as `[&](const MaskRequest& request) { return client.Mask(request); }`.
// An empty one masks in this process.
using MaskSource =
    std::function<absl::StatusOr<MaskResult>(const MaskRequest&)>;

// The same for several at once, such as Client::MaskMany.
using ManySource = std::function<std::vector<absl::StatusOr<MaskResult>>(
    std::span<const MaskRequest>)>;

// Can be copied. A call that fails leaves the past as it was. Not thread-safe.
class Beam {
 public:
  explicit Beam(BeamOptions options = {}, BeamPast past = {})
      : options_(std::move(options)), past_(std::move(past)) {}

  // They may change between blocks.
  BeamOptions& options() { return options_; }
  const BeamPast& past() const { return past_; }
  // Leaves a new beam with the same options.
  void Reset() { *this = Beam(options_); }
  // Forgets only that product's levels, filter and noise.
  void ResetProduct(size_t product) {
    if (product < past_.products.size()) past_.products[product] = {};
  }

  absl::Status MaskBlock(const Block& block, const MaskSource& source = {});
  // For spectra, or to change one request: start from NextRequest(). A memory
  // that it brings stands. One that asks for kIqrm against the beam's options
  // is a second look, and leaves the memory alone.
  absl::Status Mask(MaskRequest request, const MaskSource& source = {});
  MaskRequest NextRequest() const;
  // Mask for different beams and a request for each, with one call of `source`.
  // Each fails alone.
  static std::vector<absl::Status> MaskMany(std::span<Beam* const> beams,
                                            std::vector<MaskRequest> requests,
                                            const ManySource& source = {});
  // The halves of Mask, for a caller that does not wait for its source: the
  // memory for a request, and what to do with its result.
  std::string Recall(const BeamScope& scope) const;
  void Keep(const BeamScope& scope, MaskResult result,
            std::optional<Method> asked_for = {});

  // Of the latest block. Its mask is empty if masking failed.
  const MaskResult& result() const { return result_; }
  // For a block that cannot be masked, so that none is cleaned by an old mask.
  void DropResult();

  // Each of these three works in place, as Cleaner::Clean does.

  // Cleans the block that was just masked, which must not have changed since.
  absl::Status Clean(const MutableBlock& block);
  // Cleans other samples by that mask. Each product, numbered from 0, has its
  // own levels, filter and noise. The other two calls clean product 0.
  absl::Status CleanProduct(size_t product, const MutableBlock& block);
  // Cleans by a mask of the caller's own.
  absl::Status CleanBy(const MaskResult& result, const MutableBlock& block);

  // What fills in the latest result.
  Replacement replacement() const { return ReplacementFor(result_); }
  // Cleaner::removed(), for product 0 of the latest block.
  double removed() const { return removed_; }
  // The steps that filling in has left in the band's sum from block to block,
  // over those that the data has itself. Above 1, kLevel would do less harm.
  double steps() const;

 private:
  // Returns the outcome if that needs no source.
  std::optional<absl::Status> Begin(MaskRequest& request);
  absl::Status End(MaskRequest& request, absl::StatusOr<MaskResult> result);
  bool Continues(const BeamScope& scope) const;
  void Enter(const BeamScope& scope);
  Replacement ReplacementFor(const MaskResult& result) const;
  absl::Status CleanIn(const BeamScope& scope, const MaskResult& result,
                       size_t product, const MutableBlock& block,
                       const Survey& known);

  BeamOptions options_;
  BeamPast past_;
  MaskResult result_;
  bool has_measured_ = false;  // Whether `result_` is of any samples.
  std::shared_ptr<const Survey> survey_;  // Until its block is cleaned.
  double removed_ = 0;
};

}  // namespace iqrm

#endif  // IQRM_BEAM_H_
