#include "proto/pieces.h"

#include <algorithm>
#include <string>

#include "core/base/status_macros.h"
#include "proto/connection/wire.h"
#include "proto/conversions.h"

namespace iqrm {
namespace {

size_t SamplesPerPiece(const Block& block, size_t piece_bytes) {
  const size_t fitting = piece_bytes * 8 / BitsPerSpectrum(block);
  // The server's kernels like multiples of 64, and a piece must end on a byte.
  const size_t unit = fitting >= 64                          ? 64
                      : BitsPerSample(block.sample_type) < 8 ? 8
                                                             : 1;
  return std::max(fitting / unit, size_t{1}) * unit;
}

}  // namespace

absl::StatusOr<std::vector<grpc::ByteBuffer>> EncodeRequest(
    const MaskRequest& request, size_t piece_bytes) {
  v1::StreamMasksRequest message;
  if (!request.block) {
    *message.mutable_request() = ToProto(request);
    return std::vector{Serialize(message)};
  }
  const Block& block = *request.block;
  IQRM_ASSIGN_OR_RETURN(const size_t samples, CountSamples(block));
  // Only padded rows of under a byte can end in a whole spectrum of spare bits.
  if (-(samples * BitsPerSpectrum(block)) % 8 >= BitsPerSpectrum(block)) {
    return absl::InvalidArgumentError(
        "block.data: spectra of under a byte must fill whole bytes to be sent");
  }
  MaskRequest header = request;
  header.block->data = {};
  *message.mutable_request() = ToProto(header);

  const size_t step = SamplesPerPiece(block, piece_bytes);
  std::vector<grpc::ByteBuffer> messages;
  for (size_t first = 0; first < samples; first += step) {
    CopySamples(block, samples, first, std::min(step, samples - first),
                *message.mutable_request()->mutable_block()->mutable_data());
    message.set_block_continues(first + step < samples);
    messages.push_back(Serialize(message));
    message.Clear();
  }
  return messages;
}

absl::StatusOr<MaskResult> MaskEncoded(
    const std::vector<grpc::ByteBuffer>& messages, const Policy& policy) {
  MaskRequest request;
  PiecewiseMask block;
  v1::StreamMasksRequest message;
  for (const grpc::ByteBuffer& bytes : messages) {
    if (!Parse(bytes, message)) {
      return absl::InternalError("a request cannot be parsed");
    }
    if (!request.block) {
      request = FromProto(message.request());
      if (!request.block) return MaskUnder(policy, std::move(request));
      IQRM_RETURN_IF_ERROR(ApplyPolicy(policy, request));
      IQRM_RETURN_IF_ERROR(block.Start(request, kNoLimits));
    }
    IQRM_RETURN_IF_ERROR(
        block.Add(std::as_bytes(std::span(message.request().block().data()))));
  }
  return block.Finish(request);
}

}  // namespace iqrm
