// The service's calls, and their names on the wire.

#ifndef IQRM_PROTO_CONNECTION_RPC_H_
#define IQRM_PROTO_CONNECTION_RPC_H_

#include <cstddef>

namespace iqrm {

enum class Rpc { kComputeMask, kStreamMasks };

// Of the contract, as StreamMasksResponse.revision explains.
inline constexpr unsigned kLossesRevision = 1, kPulsesRevision = 2,
                          kBatchRevision = 2;
inline constexpr unsigned kRevision = 2;
inline constexpr size_t kMaxFallbackCounts = 1024, kMaxDelays = 1024;

inline constexpr char kServiceName[] = "iqrm.v1.MaskService";
inline constexpr char kComputeMaskPath[] = "/iqrm.v1.MaskService/ComputeMask";
inline constexpr char kStreamMasksPath[] = "/iqrm.v1.MaskService/StreamMasks";

}  // namespace iqrm

#endif  // IQRM_PROTO_CONNECTION_RPC_H_
