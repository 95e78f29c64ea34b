// The bytes are little-endian: a checksum of the rest, a Header, and for each
// spectrum its scale, its upset blocks, its jitter, its noise and its channels.
// Every version starts with the checksum and the version.

#include "core/robust/memory.h"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstring>

#include "absl/strings/str_cat.h"
#include "core/base/beam_name.h"
#include "core/base/hash.h"

namespace iqrm {
namespace {

constexpr uint32_t kVersion = 1;

struct Header {
  uint64_t checksum;
  uint32_t version, spectra;
  uint64_t channels, identity, samples;
};
constexpr size_t kBytesOfEveryVersion = offsetof(Header, spectra);
static_assert(sizeof(Header) == 40 && sizeof(ChannelHistory) == 8);

template <typename T>
void Take(std::string_view& bytes, T* values, size_t count = 1) {
  const size_t size = std::min(bytes.size(), count * sizeof(T));
  std::memcpy(static_cast<void*>(values), bytes.data(), size);
  bytes.remove_prefix(size);
}

uint64_t IdentityOf(const MaskRequest& request) {
  const Band band = request.band.value_or(Band());
  uint64_t hash = Hash(request.pointing, Hash(BeamOrDefault(request.beam)));
  hash = Hash(BytesOf(&band), hash);
  for (const Spectrum& spectrum : request.spectra) {
    hash = Hash(spectrum.statistic ? StatisticName(*spectrum.statistic) : "",
                hash);
  }
  return hash;
}

size_t BytesPerBaseline(size_t channels) {
  return 2 + (1 + CountNoiseGroups(channels)) * sizeof(float) +
         channels * sizeof(ChannelHistory);
}

Baseline TakeBaseline(std::string_view& bytes, size_t channels) {
  Baseline baseline{.noise = std::vector<float>(CountNoiseGroups(channels)),
                    .channels = std::vector<ChannelHistory>(channels)};
  Take(bytes, &baseline.scale);
  Take(bytes, &baseline.upset_blocks);
  Take(bytes, &baseline.jitter);
  Take(bytes, baseline.noise.data(), baseline.noise.size());
  Take(bytes, baseline.channels.data(), channels);
  return baseline;
}

bool IsInRange(const Baseline& baseline) {
  size_t faults = baseline.scale > Scale::kLinear ||
                  !(baseline.jitter >= 0 && baseline.jitter <= kLargestValue);
  for (const float noise : baseline.noise) {
    faults += !(noise > 0 && noise <= kLargestValue);
  }
  for (const ChannelHistory& channel : baseline.channels) {
    faults += !(std::abs(channel.level) <= kLargestValue);
  }
  return faults == 0;
}

absl::Status BadMemory(const std::string& cause) {
  return absl::InvalidArgumentError(
      "memory: " + cause + "; send an answer's memory unchanged, or none");
}

}  // namespace

absl::Status ValidateMemory(std::string_view bytes) {
  if (bytes.empty()) return absl::OkStatus();
  Header header{};
  std::string_view rest = bytes;
  Take(rest, &header);
  if (bytes.size() < kBytesOfEveryVersion ||
      header.checksum != Hash(bytes.substr(sizeof(header.checksum)))) {
    return BadMemory("is damaged or cut short");
  }
  // Replicas of two releases serve one beam during an upgrade.
  if (header.version != kVersion) return absl::OkStatus();
  if (header.channels == 0 || header.channels > rest.size() ||
      rest.size() % BytesPerBaseline(header.channels) != 0 ||
      rest.size() / BytesPerBaseline(header.channels) != header.spectra) {
    return BadMemory(absl::StrCat(bytes.size(), " bytes do not hold ",
                                  header.spectra, " spectra of ",
                                  header.channels, " channels"));
  }
  while (!rest.empty()) {
    if (!IsInRange(TakeBaseline(rest, header.channels))) {
      return BadMemory("holds a value that is out of range");
    }
  }
  return absl::OkStatus();
}

BeamMemory Recall(const MaskRequest& request) {
  const std::vector<Spectrum>& spectra = request.spectra;
  BeamMemory memory{.identity = IdentityOf(request),
                    .baselines = std::vector<Baseline>(spectra.size())};
  Header header{};
  std::string_view rest = request.memory;
  Take(rest, &header);
  if (header.version != kVersion || header.identity != memory.identity ||
      header.spectra != spectra.size() ||
      header.channels != spectra.front().values.size()) {
    return memory;
  }
  memory.samples = header.samples;
  for (Baseline& baseline : memory.baselines) {
    baseline = TakeBaseline(rest, header.channels);
  }
  return memory;
}

std::string Encode(const BeamMemory& memory) {
  const Header header{.version = kVersion,
                      .spectra = static_cast<uint32_t>(memory.baselines.size()),
                      .channels = memory.baselines.front().channels.size(),
                      .identity = memory.identity,
                      .samples = memory.samples};
  std::string bytes(BytesOf(&header));
  bytes.reserve(sizeof(header) +
                header.spectra * BytesPerBaseline(header.channels));
  for (const Baseline& baseline : memory.baselines) {
    bytes += BytesOf(&baseline.scale);
    bytes += BytesOf(&baseline.upset_blocks);
    bytes += BytesOf(&baseline.jitter);
    bytes += BytesOf(baseline.noise.data(), baseline.noise.size());
    bytes += BytesOf(baseline.channels.data(), baseline.channels.size());
  }
  Seal(bytes);
  return bytes;
}

void Seal(std::string& bytes) {
  const uint64_t checksum =
      Hash(std::string_view(bytes).substr(sizeof(checksum)));
  std::memcpy(bytes.data(), &checksum, sizeof(checksum));
}

}  // namespace iqrm
