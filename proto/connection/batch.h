// Several of a stream's messages as one, in either direction. gRPC spends more
// on a message than on its bytes.

#ifndef IQRM_PROTO_CONNECTION_BATCH_H_
#define IQRM_PROTO_CONNECTION_BATCH_H_

#include <deque>
#include <vector>

#include "absl/status/statusor.h"
#include "grpcpp/support/byte_buffer.h"

namespace iqrm {

// Makes one batch of the first messages, if two or more fit into it.
void JoinFirst(std::deque<grpc::ByteBuffer>& messages);

bool IsBatch(const grpc::ByteBuffer& message);

// Fails for one that is malformed, or over the protocol's limits.
absl::StatusOr<std::vector<grpc::ByteBuffer>> SplitBatch(
    const grpc::ByteBuffer& batch);

}  // namespace iqrm

#endif  // IQRM_PROTO_CONNECTION_BATCH_H_
