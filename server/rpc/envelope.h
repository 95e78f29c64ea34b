// Reads a request's outline without parsing its bulk, which can take many times
// its size. One that is too large or too broken can so be refused by name.

#ifndef IQRM_SERVER_RPC_ENVELOPE_H_
#define IQRM_SERVER_RPC_ENVELOPE_H_

#include <cstddef>
#include <cstdint>
#include <string>

#include "absl/container/inlined_vector.h"
#include "absl/status/status.h"
#include "google/protobuf/descriptor.h"
#include "grpcpp/support/byte_buffer.h"
#include "iqrm/mask.h"
#include "proto/connection/rpc.h"

namespace iqrm {

struct Envelope {
  struct List {
    const google::protobuf::FieldDescriptor* field;
    size_t entries;
  };

  std::string beam;  // As sent, up to a little over the longest valid name.
  uint64_t sequence = 0;
  size_t channels = 0;  // Of its block, or of its spectra together.
  absl::InlinedVector<List, 6> lists;  // Its repeated fields, at any depth.
  size_t other_fields = 0;
  size_t news_bytes = 0;  // Of what it tells of earlier requests.
  bool has_block = false, block_continues = false, policy_only = false;
  bool is_broken = false;
};

// Of a broken message, returns the fields that precede the fault.
Envelope ReadEnvelope(Rpc rpc, const grpc::ByteBuffer& message);

// Whether a message may be parsed, as part of a request with `channels`.
absl::Status CheckEnvelope(const Envelope& envelope, size_t channels,
                           const Limits& limits);

inline absl::Status NotARequest() {
  return absl::InvalidArgumentError("message: is not a valid request");
}

}  // namespace iqrm

#endif  // IQRM_SERVER_RPC_ENVELOPE_H_
