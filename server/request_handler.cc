#include "server/request_handler.h"

#include <string>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/block_shape.h"
#include "core/status_macros.h"
#include "core/utf8.h"
#include "proto/conversions.h"
#include "proto/wire.h"
#include "server/logging.h"

namespace iqrm {
namespace {

using Clock = std::chrono::steady_clock;

// Checked before parsing, which can take many times a message's size.
absl::Status CheckOutline(size_t bytes, const Envelope& envelope,
                          const ServerOptions& options) {
  if (bytes > options.max_message_bytes) {
    return absl::ResourceExhaustedError(absl::StrCat(
        "message: ", bytes, " bytes is over the limit of ",
        options.max_message_bytes, "; send a long block in pieces"));
  }
  if (envelope.spectra > options.limits.max_spectra) {
    return absl::ResourceExhaustedError(absl::StrCat(
        "spectra: ", envelope.spectra, " spectra is over the limit of ",
        options.limits.max_spectra));
  }
  if (envelope.beam.size() <= kMaxBeamNameBytes && !IsUtf8(envelope.beam)) {
    return absl::InvalidArgumentError("beam: is not UTF-8");
  }
  return absl::OkStatus();
}

// A later piece may repeat a field of the first, but not change it.
template <typename T>
bool Differs(const T& later, const T& first) {
  return later != T{} && later != first;
}

}  // namespace

std::optional<RequestHandler::Answer> RequestHandler::Handle(
    grpc::ByteBuffer& message, Seconds waited) {
  const Clock::time_point start = Clock::now();
  const Envelope envelope = ReadEnvelope(rpc_, message);
  const bool is_first = !open_;
  if (is_first) open_ = OpenRequest{envelope};
  if (open_->status.ok()) open_->status = Read(message, envelope, is_first);
  open_->waited = std::max(open_->waited, waited);
  if (envelope.block_continues) {
    open_->worked += Clock::now() - start;
    return std::nullopt;
  }

  const absl::StatusOr<MaskResult> result = Compute();
  if (result.ok()) {
    metrics_.RecordMask(open_->request, *result, open_->waited,
                        open_->worked + (Clock::now() - start));
  }
  Answer answer = result.ok() ? Accept(*result) : Refuse(result.status());
  open_.reset();
  return answer;
}

RequestHandler::Answer RequestHandler::AbandonBlock() {
  open_->status.Update(absl::InvalidArgumentError(
      "block_continues: the stream ended before the block's last piece"));
  Answer answer = Refuse(open_->status);
  open_.reset();
  return answer;
}

absl::Status RequestHandler::Read(grpc::ByteBuffer& message,
                                  const Envelope& envelope, bool is_first) {
  IQRM_RETURN_IF_ERROR(CheckOutline(message.Length(), envelope, options_));
  v1::StreamMasksRequest parsed;
  if (!(rpc_ == Rpc::kStreamMasks
            ? Parse(message, parsed)
            : Parse(message, *parsed.mutable_request()))) {
    return absl::InvalidArgumentError("message: is not a valid request");
  }
  return is_first ? Begin(parsed.request(), envelope.block_continues)
                  : Continue(parsed.request());
}

absl::Status RequestHandler::Begin(const v1::ComputeMaskRequest& message,
                                   bool continues) {
  MaskRequest& request = open_->request = FromProto(message);
  IQRM_RETURN_IF_ERROR(ValidateRequest(request, options_.limits));
  if (!request.block) {
    return continues ? absl::InvalidArgumentError(
                           "block_continues: the request has no block")
                     : absl::OkStatus();
  }
  if (!continues) {
    IQRM_ASSIGN_OR_RETURN(
        request.spectra,
        ComputeStatistics(*request.block, request.options.statistics));
    return absl::OkStatus();
  }
  IQRM_RETURN_IF_ERROR(open_->accumulator.emplace().Start(
      *request.block, request.options.statistics));
  return open_->accumulator->Add(std::exchange(request.block->data, {}));
}

absl::Status RequestHandler::Continue(const v1::ComputeMaskRequest& message) {
  const MaskRequest& first = open_->request;
  const MaskRequest later = FromProto(message);
  if (!later.block || !later.spectra.empty() ||
      Differs(later.beam, first.beam) ||
      Differs(later.sequence, first.sequence) ||
      Differs(later.options, first.options) ||
      Differs(later.band, first.band) ||
      Differs(later.block->channels, first.block->channels) ||
      Differs(later.block->sample_type, first.block->sample_type) ||
      Differs(static_cast<Layout>(message.block().layout()),
              first.block->layout)) {
    return absl::InvalidArgumentError(
        "block_continues: the message after it must carry block.data alone");
  }
  return open_->accumulator->Add(later.block->data);
}

absl::StatusOr<MaskResult> RequestHandler::Compute() {
  IQRM_RETURN_IF_ERROR(open_->status);
  MaskRequest& request = open_->request;
  if (open_->accumulator) {
    IQRM_RETURN_IF_ERROR(open_->accumulator->Finish(request.spectra));
  }
  request.block.reset();
  return ComputeMask(request, options_.limits);
}

RequestHandler::Answer RequestHandler::Accept(const MaskResult& result) {
  v1::StreamMasksResponse response;
  *response.mutable_result() = ToProto(result);
  return rpc_ == Rpc::kStreamMasks ? Serialize(response)
                                   : Serialize(response.result());
}

RequestHandler::Answer RequestHandler::Refuse(const absl::Status& status) {
  const Envelope& envelope = open_->envelope;
  metrics_.RecordRejection(absl::IsResourceExhausted(status)
                               ? Rejection::kLimit
                               : Rejection::kInvalid);
  WarnSparingly(absl::StrCat("refused block ", envelope.sequence, " of beam ",
                             Quoted(envelope.beam), ": ", status.message()));
  if (rpc_ == Rpc::kComputeMask) return status;

  v1::StreamMasksResponse response;
  v1::RequestError& error = *response.mutable_error();
  // A string that is not UTF-8 would make the answer unreadable.
  error.set_beam(envelope.beam.substr(0, ValidUtf8Prefix(envelope.beam)));
  error.set_sequence(envelope.sequence);
  error.set_code(status.raw_code());
  error.set_message(std::string(status.message()));
  return Serialize(response);
}

}  // namespace iqrm
