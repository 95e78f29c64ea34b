// Messages as the bytes that travel.

#ifndef IQRM_PROTO_CONNECTION_WIRE_H_
#define IQRM_PROTO_CONNECTION_WIRE_H_

#include <tuple>
#include <vector>

#include "google/protobuf/message_lite.h"
#include "grpcpp/support/byte_buffer.h"
#include "grpcpp/support/proto_buffer_reader.h"
#include "proto/connection/rpc.h"

namespace iqrm {

// Both ends handle messages as bytes. The server parses them on its workers,
// and a message that does not parse fails alone instead of ending its stream.
inline grpc::ByteBuffer Serialize(
    const google::protobuf::MessageLite& message) {
  grpc_slice bytes = grpc_slice_malloc(message.ByteSizeLong());
  std::ignore =
      message.SerializeWithCachedSizesToArray(GRPC_SLICE_START_PTR(bytes));
  const grpc::Slice slice(bytes, grpc::Slice::STEAL_REF);
  return {&slice, 1};
}

// Parsed, the result is the two messages merged.
inline void Append(const google::protobuf::MessageLite& message,
                   grpc::ByteBuffer& bytes) {
  std::vector<grpc::Slice> slices;
  bytes.Dump(&slices);
  Serialize(message).TrySingleSlice(&slices.emplace_back());
  bytes = grpc::ByteBuffer(slices.data(), slices.size());
}

inline bool Parse(const grpc::ByteBuffer& bytes,
                  google::protobuf::MessageLite& message) {
  grpc::ProtoBufferReader reader(
      const_cast<grpc::ByteBuffer*>(&bytes));  // It only reads.
  return message.ParseFromZeroCopyStream(&reader);
}

}  // namespace iqrm

#endif  // IQRM_PROTO_CONNECTION_WIRE_H_
