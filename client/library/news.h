// What a node has yet to tell the service of its earlier calls.

#ifndef IQRM_CLIENT_LIBRARY_NEWS_H_
#define IQRM_CLIENT_LIBRARY_NEWS_H_

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "core/base/time.h"
#include "grpcpp/support/byte_buffer.h"

namespace iqrm {

// It stays within the protocol's bounds, however long the service is away.
class News {
 public:
  void AddFallbacks(const std::string& beam, uint64_t blocks);
  void AddDelay(Clock::duration delay);
  void Add(const News& other);
  void ForgetDelays() { delays_.clear(); }

  void AppendTo(grpc::ByteBuffer& request) const;

 private:
  std::map<std::string, uint64_t> fallbacks_;  // By beam.
  std::vector<Clock::duration> delays_;
};

}  // namespace iqrm

#endif  // IQRM_CLIENT_LIBRARY_NEWS_H_
