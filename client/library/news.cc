#include "client/library/news.h"

#include <algorithm>
#include <chrono>

#include "core/base/beam_name.h"
#include "iqrm/v1/mask_service.pb.h"
#include "proto/connection/wire.h"

namespace iqrm {

void News::AddFallbacks(const std::string& beam, uint64_t blocks) {
  const bool fits =
      fallbacks_.size() + 1 < kMaxFallbackCounts || fallbacks_.contains(beam);
  fallbacks_[fits ? beam : kOverflowLabel] += blocks;
}

void News::AddDelay(Clock::duration delay) {
  if (delays_.size() < kMaxDelays) delays_.push_back(delay);
}

void News::Add(const News& other) {
  for (const auto& [beam, blocks] : other.fallbacks_) {
    AddFallbacks(beam, blocks);
  }
  for (const Clock::duration delay : other.delays_) AddDelay(delay);
}

void News::AppendTo(grpc::ByteBuffer& request) const {
  if (fallbacks_.empty() && delays_.empty()) return;
  v1::StreamMasksRequest addition;
  for (const auto& [beam, blocks] : fallbacks_) {
    v1::FallbackCount& count = *addition.add_fallbacks();
    count.set_beam(beam);
    count.set_blocks(blocks);
  }
  for (const Clock::duration delay : delays_) {
    addition.add_delays_us(
        std::min<int64_t>(delay / std::chrono::microseconds(1), UINT32_MAX));
  }
  Append(addition, request);
}

}  // namespace iqrm
