// A hash that is the same in every process and release, as absl::Hash is not.

#ifndef IQRM_CORE_BASE_HASH_H_
#define IQRM_CORE_BASE_HASH_H_

#include <cstdint>
#include <cstring>
#include <string_view>

namespace iqrm {

// Tells accidents apart, not forgeries.
inline uint64_t Hash(std::string_view bytes, uint64_t hash = 0) {
  const auto mix = [](uint64_t state, uint64_t word) {
    state = (state ^ word) * 0x9E3779B97F4A7C15;
    return state ^ state >> 32;
  };
  hash = mix(hash, bytes.size() + 1);
  // Four chains run side by side.
  uint64_t a = 0, b = 0, c = 0, d = 0, words[4];
  for (; bytes.size() >= sizeof(words); bytes.remove_prefix(sizeof(words))) {
    std::memcpy(words, bytes.data(), sizeof(words));
    a = mix(a, words[0]);
    b = mix(b, words[1]);
    c = mix(c, words[2]);
    d = mix(d, words[3]);
  }
  for (const uint64_t chain : {a, b, c, d}) hash = mix(hash, chain);
  for (const char byte : bytes) hash = mix(hash, static_cast<uint8_t>(byte));
  return hash;
}

template <typename T>
std::string_view BytesOf(const T* values, size_t count = 1) {
  return {reinterpret_cast<const char*>(values), count * sizeof(T)};
}

}  // namespace iqrm

#endif  // IQRM_CORE_BASE_HASH_H_
