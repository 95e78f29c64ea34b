#include "server/rpc/request_handler.h"

#include <algorithm>
#include <string>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status_macros.h"
#include "core/base/time.h"
#include "core/base/utf8.h"
#include "proto/connection/wire.h"
#include "proto/conversions.h"
#include "server/base/logging.h"

namespace iqrm {
namespace {

constexpr size_t kPieceUpkeep = 128;

// A later piece may repeat a field of the first, but not change it.
template <typename T>
bool Differs(const T& later, const T& first) {
  return later != T{} && later != first;
}

}  // namespace

std::optional<RequestHandler::Answer> RequestHandler::Handle(
    const Message& message) {
  const Clock::time_point start = Clock::now();
  const Envelope envelope =
      message.envelope ? *message.envelope : ReadEnvelope(rpc_, message.bytes);
  const bool is_first = !open_;
  if (is_first && envelope.policy_only) return TellPolicy();
  if (is_first) open_ = OpenRequest{envelope};
  v1::StreamMasksRequest parsed;  // A block that comes whole is a view of it.
  if (open_->status.ok()) open_->status = Read(message, envelope, parsed);
  if (open_->status.ok()) {
    open_->status = is_first ? Begin(parsed, envelope.block_continues)
                             : Continue(parsed.request());
  }
  open_->waited = std::max<Seconds>(open_->waited, start - message.arrived);
  if (envelope.block_continues) {
    // A refused block may go on for long, and must not hold memory meanwhile.
    if (!open_->status.ok()) DropBlock();
    open_->worked += Clock::now() - start;
    return std::nullopt;
  }

  const absl::StatusOr<MaskResult> result = Compute();
  if (result.ok()) {
    shared_.metrics.RecordMask(open_->request, *result, open_->waited,
                               open_->worked + (Clock::now() - start));
    for (const auto& [beam, blocks] : open_->fallbacks) {
      shared_.metrics.RecordFallbacks(beam, blocks);
    }
    for (const Seconds delay : open_->delays) {
      shared_.metrics.RecordDelay(delay);
    }
  }
  return Close(result);
}

RequestHandler::Answer RequestHandler::AbandonBlock() {
  open_->status.Update(absl::InvalidArgumentError(
      "block_continues: the stream ended before the block's last piece"));
  return Close(open_->status);
}

absl::Status RequestHandler::Read(const Message& message,
                                  const Envelope& envelope,
                                  v1::StreamMasksRequest& parsed) const {
  IQRM_RETURN_IF_ERROR(message.refusal);
  IQRM_RETURN_IF_ERROR(CheckEnvelope(envelope, open_->envelope.channels,
                                     shared_.options.limits));
  if (!(rpc_ == Rpc::kStreamMasks
            ? Parse(message.bytes, parsed)
            : Parse(message.bytes, *parsed.mutable_request()))) {
    return NotARequest();
  }
  return absl::OkStatus();
}

absl::Status RequestHandler::Begin(const v1::StreamMasksRequest& message,
                                   bool continues) {
  for (const v1::FallbackCount& count : message.fallbacks()) {
    if (count.beam().size() > kMaxBeamNameBytes) {
      return absl::InvalidArgumentError(
          absl::StrCat("fallbacks.beam: is over the limit of ",
                       kMaxBeamNameBytes, " bytes"));
    }
    open_->fallbacks.emplace_back(count.beam(), count.blocks());
  }
  for (const uint32_t microseconds : message.delays_us()) {
    open_->delays.emplace_back(microseconds / 1e6);
  }
  MaskRequest& request = open_->request = FromProto(message.request());
  IQRM_RETURN_IF_ERROR(ValidateRequest(request, shared_.options.limits));
  if (continues) open_->options_sent = request.options;
  // How a block is reduced depends on the method, so the policy comes first.
  policy_ = shared_.settings.policy();
  IQRM_RETURN_IF_ERROR(ApplyPolicy(*policy_, request));
  if (!continues) return absl::OkStatus();
  if (!request.block) {
    return absl::InvalidArgumentError(
        "block_continues: the request has no block");
  }
  // Only a block with losses holds over a quarter of the most, so the widest
  // are not refused for what they are unlikely to need.
  const size_t most =
      request.block->channels * PiecewiseMask::BytesPerChannel();
  if (!block_memory_.TryTake(
          std::clamp(shared_.options.max_memory_bytes / 3, most / 4, most) +
          2 * request.options.ignored_channels.size() * sizeof(uint32_t) +
          request.memory.size() +
          open_->fallbacks.size() * 2 * kMaxBeamNameBytes)) {
    return OutOfMemory();
  }
  IQRM_RETURN_IF_ERROR(
      open_->pieces.emplace().Start(request, shared_.options.limits));
  return AddPiece(std::exchange(request.block->data, {}));
}

absl::Status RequestHandler::Continue(const v1::ComputeMaskRequest& message) {
  const MaskRequest& first = open_->request;
  const MaskRequest later = FromProto(message);
  if (!later.block || !later.spectra.empty() ||
      Differs(later.beam, first.beam) ||
      Differs(later.sequence, first.sequence) ||
      Differs(later.options, open_->options_sent) ||
      Differs(later.pointing, first.pointing) ||
      Differs(later.memory, first.memory) || HasReduction(later) ||
      Differs(later.band, first.band) ||
      Differs(later.block->channels, first.block->channels) ||
      Differs(later.block->sample_type, first.block->sample_type) ||
      Differs(static_cast<Layout>(message.block().layout()),
              first.block->layout)) {
    return absl::InvalidArgumentError(
        "block_continues: the message after it must carry block.data alone");
  }
  return AddPiece(later.block->data);
}

absl::Status RequestHandler::AddPiece(std::span<const std::byte> piece) {
  if (open_->pieces->keeps_samples()) {
    absl::Status room = MakeRoomFor(piece.size());
    if (!room.ok() && !open_->pieces->TryDropSamples()) return room;
  }
  return open_->pieces->Add(piece);
}

absl::Status RequestHandler::MakeRoomFor(size_t bytes) {
  open_->kept_bytes += bytes;
  if (open_->kept_bytes > shared_.options.max_block_bytes) {
    return absl::ResourceExhaustedError(absl::StrCat(
        "block.data: is over the limit of ", shared_.options.max_block_bytes,
        " bytes for masking in time or keeping pulses; reduce it at the node, "
        "or send shorter blocks"));
  }
  // A growing buffer has up to twice its size, and each piece has its upkeep.
  return block_memory_.TryTake(2 * bytes + (bytes > 0 ? kPieceUpkeep : 0))
             ? absl::OkStatus()
             : OutOfMemory();
}

absl::StatusOr<MaskResult> RequestHandler::Compute() {
  IQRM_RETURN_IF_ERROR(open_->status);
  MaskRequest& request = open_->request;
  return open_->pieces ? open_->pieces->Finish(request)
                       : MaskValid(request, shared_.options.limits);
}

void RequestHandler::DropBlock() {
  open_->pieces.reset();
  open_->request = {};
  open_->options_sent = {};
  open_->fallbacks.clear();
  block_memory_.Return(block_memory_.bytes());
}

RequestHandler::Answer RequestHandler::Close(
    const absl::StatusOr<MaskResult>& result) {
  v1::StreamMasksResponse response;
  if (result.ok()) {
    *response.mutable_result() = ToProto(*result);
  } else {
    *response.mutable_error() = Refuse(result.status());
  }
  open_.reset();
  block_memory_.Return(block_memory_.bytes());
  if (rpc_ == Rpc::kComputeMask) {
    return result.ok() ? Answer(Serialize(response.result())) : result.status();
  }

  if (!result.ok()) policy_ = shared_.settings.policy();
  return WithNews(response);
}

RequestHandler::Answer RequestHandler::TellPolicy() {
  policy_ = shared_.settings.policy();
  told_policy_.reset();
  v1::StreamMasksResponse response;
  return WithNews(response);
}

grpc::ByteBuffer RequestHandler::WithNews(v1::StreamMasksResponse& response) {
  if (std::exchange(told_policy_, policy_) != policy_) {
    *response.mutable_policy() = ToProto(*policy_);
  }
  response.set_revision(kRevision);
  return Serialize(response);
}

v1::RequestError RequestHandler::Refuse(const absl::Status& status) {
  const Envelope& envelope = open_->envelope;
  shared_.metrics.RecordRejection(RejectionFor(status));
  WarnSparingly(absl::StrCat("refused block ", envelope.sequence, " of beam ",
                             Quoted(envelope.beam), ": ", status.message()));
  v1::RequestError error;
  // A string that is not UTF-8 would make the answer unreadable.
  error.set_beam(envelope.beam.substr(0, ValidUtf8Prefix(envelope.beam)));
  error.set_sequence(envelope.sequence);
  error.set_code(status.raw_code());
  error.set_message(std::string(status.message()));
  return error;
}

}  // namespace iqrm
