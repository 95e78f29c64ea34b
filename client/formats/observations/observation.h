// Time-frequency samples in one file or several, whatever their format.

#ifndef IQRM_CLIENT_FORMATS_OBSERVATIONS_OBSERVATION_H_
#define IQRM_CLIENT_FORMATS_OBSERVATIONS_OBSERVATION_H_

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "client/formats/files/file_set.h"
#include "client/formats/observations/frequencies.h"
#include "iqrm/beam.h"

namespace iqrm {

// Beyond this, a header is taken to be damaged.
inline constexpr size_t kMaxFileChannels = size_t{1} << 26;
inline constexpr size_t kMaxProducts = 64;

struct InputInfo {
  std::string format;  // For people.
  uint32_t channels = 0;
  std::optional<Frequencies> frequencies;
  // The rest is for observations, and is empty or 0 where a file does not say.
  std::string source, telescope;
  std::string right_ascension, declination;  // As HH:MM:SS and DD:MM:SS.
  int bits = 0;
  size_t products = 1;  // Polarisation products, which SIGPROC calls IFs.
  size_t beams = 1, files = 1;
  double sample_seconds = 0;
  double start_mjd = 0;
  std::optional<uint64_t> samples;  // As the files' sizes imply, without gaps.
  size_t presto_read_samples = 2400;
  // Whether loads can differ in layout or type, and so cannot be pieces of one
  // block.
  bool whole_blocks = false;
};

// How to read what a file leaves open.
struct ReadOptions {
  // The first product's.
  std::optional<bool> is_signed() const {
    return signs.empty() ? std::nullopt : std::optional(signs.front());
  }

  std::vector<bool> signs;  // None, the first product's, or each product's.
  std::vector<uint32_t> products;  // To sum. Empty means total intensity.
  // For text: "point" or "comma", and the column that holds the statistic.
  std::string decimal_mark, column;
  bool vector_per_row = false;
  std::string sample_axes;  // "TF" or "FT", for a .npy file of samples.
  std::map<std::string, std::string> dada_keys;  // In place of the header's.
};

class Observation {
 public:
  virtual ~Observation() = default;

  const InputInfo& info() const { return info_; }

  // From now on, copies each file as it is read, with what Clean changes. Call
  // it before the first Load.
  void CopyTo(CreateCopy create) { files_->CopyTo(std::move(create)); }

  // Moves on to the next `samples` spectra of every beam, and returns how many
  // there are: fewer only at the end, and then 0, when the copies are complete.
  virtual absl::StatusOr<size_t> Load(size_t samples) = 0;

  // Chooses the beam that the calls below concern.
  virtual void SelectBeam(size_t /*beam*/) {}

  // The loaded spectra as one block, until the next call.
  virtual Block Intensity() = 0;

  // The channels that the file marks as bad in any loaded spectrum.
  virtual std::vector<uint32_t> KnownBadChannels() const { return {}; }

  // Cleans every product of the loaded spectra, which `beam` has just masked.
  virtual absl::Status Clean(Beam& beam) = 0;

 protected:
  InputInfo info_;
  std::optional<FileSet> files_;  // Set on opening.
};

}  // namespace iqrm

#endif  // IQRM_CLIENT_FORMATS_OBSERVATIONS_OBSERVATION_H_
