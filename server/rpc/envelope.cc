#include "server/rpc/envelope.h"

#include <algorithm>
#include <climits>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "core/base/utf8.h"
#include "google/protobuf/io/coded_stream.h"
#include "grpcpp/support/proto_buffer_reader.h"
#include "iqrm/v1/mask_service.pb.h"

namespace iqrm {
namespace {

using google::protobuf::Descriptor;
using google::protobuf::FieldDescriptor;

// A list this short costs little, and is left for validation to judge.
constexpr size_t kShortList = 1024;
static_assert(kShortList == kMaxFallbackCounts && kShortList == kMaxDelays);
// Those that are not repeated, or not known. Protobuf keeps the second kind.
constexpr size_t kMostOtherFields = 16384;

enum WireType { kVarint = 0, kFixed64 = 1, kBytes = 2, kFixed32 = 5 };

WireType WireTypeOf(const FieldDescriptor& field) {
  switch (field.cpp_type()) {
    case FieldDescriptor::CPPTYPE_FLOAT:
      return kFixed32;
    case FieldDescriptor::CPPTYPE_DOUBLE:
      return kFixed64;
    case FieldDescriptor::CPPTYPE_STRING:
    case FieldDescriptor::CPPTYPE_MESSAGE:
      return kBytes;
    default:
      return kVarint;  // We have no fixed-width integers.
  }
}

template <typename Message>
bool Is(const FieldDescriptor* field, int number) {
  static const Descriptor* const type = Message::descriptor();
  return field && field->number() == number && field->containing_type() == type;
}

// Each method returns false at a fault.
class EnvelopeReader {
 public:
  explicit EnvelopeReader(grpc::ProtoBufferReader& bytes) : input_(&bytes) {}

  Envelope Read(const Descriptor& type, size_t size) && {
    ReadMessage(type, std::min<size_t>(size, INT_MAX - 1));
    return std::move(envelope_);
  }

 private:
  using Request = v1::ComputeMaskRequest;
  using Streamed = v1::StreamMasksRequest;

  // A fault inside a request does not hide whether its block continues.
  bool ReadMessage(const Descriptor& type, int size) {
    const auto outer = input_.PushLimit(size);
    bool is_sound = true;
    while (is_sound && input_.BytesUntilLimit() > 0) is_sound = ReadField(type);
    envelope_.is_broken |= !is_sound;
    const bool is_whole = input_.Skip(input_.BytesUntilLimit());
    input_.PopLimit(outer);
    return is_whole;
  }

  bool ReadField(const Descriptor& type) {
    const uint32_t tag = input_.ReadTag();
    const FieldDescriptor* field = type.FindFieldByNumber(tag >> 3);
    const int start = input_.CurrentPosition();
    const bool is_sound = ReadValue(tag, field);
    if (Is<Streamed>(field, Streamed::kFallbacksFieldNumber) ||
        Is<Streamed>(field, Streamed::kDelaysUsFieldNumber)) {
      envelope_.news_bytes += 1 + input_.CurrentPosition() - start;
    }
    return is_sound;
  }

  bool ReadValue(uint32_t tag, const FieldDescriptor* field) {
    const uint32_t wire_type = tag & 7;
    if (field && wire_type == kBytes && field->is_packable()) {
      return ReadPacked(*field);
    }
    if (field && wire_type != WireTypeOf(*field)) field = nullptr;
    Count(field, 1);
    if (wire_type == kVarint) return tag != 0 && ReadNumber(field);
    if (wire_type == kBytes) return ReadBytes(field);
    return (wire_type == kFixed32 && input_.Skip(4)) ||
           (wire_type == kFixed64 && input_.Skip(8));
  }

  bool ReadNumber(const FieldDescriptor* field) {
    uint64_t value = 0;
    if (!input_.ReadVarint64(&value)) return false;
    if (Is<Request>(field, Request::kSequenceFieldNumber)) {
      envelope_.sequence = value;
    } else if (Is<v1::Block>(field, v1::Block::kChannelsFieldNumber)) {
      envelope_.channels = static_cast<uint32_t>(value);
    } else if (Is<Streamed>(field, Streamed::kBlockContinuesFieldNumber)) {
      envelope_.block_continues = value != 0;
    } else if (Is<Streamed>(field, Streamed::kPolicyOnlyFieldNumber)) {
      envelope_.policy_only = value != 0;
    }
    return true;
  }

  bool ReadBytes(const FieldDescriptor* field) {
    int size = 0;
    if (!input_.ReadVarintSizeAsInt(&size)) return false;
    envelope_.has_block |= Is<Request>(field, Request::kBlockFieldNumber);
    if (field && field->message_type()) {
      const int left = input_.BytesUntilLimit();
      return ReadMessage(*field->message_type(), std::min(size, left)) &&
             size <= left;
    }
    if (!Is<Request>(field, Request::kBeamFieldNumber)) {
      return input_.Skip(size);
    }
    const int kept = std::min<int>(size, kMaxBeamNameBytes + 4);
    return input_.ReadString(&envelope_.beam, kept) && input_.Skip(size - kept);
  }

  bool ReadPacked(const FieldDescriptor& field) {
    int size = 0;
    if (!input_.ReadVarintSizeAsInt(&size) || size > input_.BytesUntilLimit()) {
      return false;
    }
    if (WireTypeOf(field) != kVarint) {
      Count(&field, size / (WireTypeOf(field) == kFixed32 ? 4 : 8));
      return input_.Skip(size);
    }
    const int end = input_.CurrentPosition() + size;
    size_t entries = 0;
    for (uint64_t value = 0; input_.CurrentPosition() < end; ++entries) {
      if (!input_.ReadVarint64(&value)) return false;
    }
    Count(&field, entries);
    return input_.CurrentPosition() == end;
  }

  void Count(const FieldDescriptor* field, size_t entries) {
    if (!field || !field->is_repeated()) {
      envelope_.other_fields += entries;
      return;
    }
    for (Envelope::List& list : envelope_.lists) {
      if (list.field != field) continue;
      list.entries += entries;
      return;
    }
    envelope_.lists.push_back({field, entries});
  }

  google::protobuf::io::CodedInputStream input_;
  Envelope envelope_;
};

size_t MostEntries(absl::string_view list, size_t channels,
                   const Limits& limits) {
  if (absl::EndsWith(list, "_channels") || list == "means") {
    // Lists that were joined name a channel several times.
    return std::max<size_t>(2 * std::min<size_t>(channels, limits.max_channels),
                            1 << 16);
  }
  if (list == "spectra" || list == "statistics") return limits.max_spectra;
  if (list == "values") return size_t{limits.max_spectra} * limits.max_channels;
  if (list == "zero_dm") return size_t{kMaxZeroDmSubbands} * limits.max_samples;
  if (list == "ends") return size_t{2} * limits.max_samples;
  return kShortList;
}

}  // namespace

Envelope ReadEnvelope(Rpc rpc, const grpc::ByteBuffer& message) {
  grpc::ProtoBufferReader bytes(const_cast<grpc::ByteBuffer*>(&message));
  Envelope envelope = EnvelopeReader(bytes).Read(
      rpc == Rpc::kComputeMask ? *v1::ComputeMaskRequest::descriptor()
                               : *v1::StreamMasksRequest::descriptor(),
      message.Length());
  for (const auto& [field, entries] : envelope.lists) {
    if (Is<v1::Spectrum>(field, v1::Spectrum::kValuesFieldNumber)) {
      envelope.channels = entries;
    }
  }
  return envelope;
}

absl::Status CheckEnvelope(const Envelope& envelope, size_t channels,
                           const Limits& limits) {
  for (const auto& [field, entries] : envelope.lists) {
    // A proper one has been split by now.
    if (field->name() == "batch") {
      return absl::InvalidArgumentError(
          "batch: is within another, or is not the message's only field");
    }
    if (entries <= kShortList) continue;
    const size_t most = MostEntries(field->name(), channels, limits);
    if (entries <= most) continue;
    const absl::string_view owner = field->containing_type()->name();
    return absl::ResourceExhaustedError(absl::StrCat(
        absl::EndsWith(owner, "Request") ? ""
                                         : absl::AsciiStrToLower(owner) + ".",
        field->name(), ": ", entries, " entries is over the limit of ", most));
  }
  if (envelope.is_broken) return NotARequest();
  if (envelope.other_fields > kMostOtherFields) {
    return absl::ResourceExhaustedError(
        absl::StrCat("message: ", envelope.other_fields,
                     " fields is over the limit of ", kMostOtherFields));
  }
  if (envelope.beam.size() <= kMaxBeamNameBytes && !IsUtf8(envelope.beam)) {
    return absl::InvalidArgumentError("beam: is not UTF-8");
  }
  return absl::OkStatus();
}

}  // namespace iqrm
