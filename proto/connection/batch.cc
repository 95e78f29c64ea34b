#include "proto/connection/batch.h"

#include <tuple>

#include "absl/strings/str_cat.h"
#include "google/protobuf/io/coded_stream.h"
#include "grpcpp/support/proto_buffer_reader.h"
#include "iqrm/v1/mask_service.pb.h"

namespace iqrm {
namespace {

using google::protobuf::io::CodedInputStream;
using google::protobuf::io::CodedOutputStream;

constexpr size_t kMostInBatch = 64, kMostBatchBytes = size_t{1} << 20;
// We send less, which passes a proxy's limit on a stream.
constexpr size_t kUsualBatchBytes = 256 << 10;
constexpr uint8_t kBatchTag =
    v1::StreamMasksRequest::kBatchFieldNumber << 3 | 2;
static_assert(+v1::StreamMasksRequest::kBatchFieldNumber ==
              +v1::StreamMasksResponse::kBatchFieldNumber);

}  // namespace

void JoinFirst(std::deque<grpc::ByteBuffer>& messages) {
  size_t count = 0;
  for (size_t bytes = 0; count < std::min(messages.size(), kMostInBatch);
       ++count) {
    bytes += messages[count].Length();
    if (bytes > kUsualBatchBytes) break;
  }
  if (count < 2) return;
  std::vector<grpc::Slice> slices, own;
  for (; count > 0; --count) {
    uint8_t head[8] = {kBatchTag};
    const uint8_t* const end = CodedOutputStream::WriteVarint32ToArray(
        messages.front().Length(), head + 1);
    slices.emplace_back(head, end - head);
    messages.front().Dump(&own);
    slices.insert(slices.end(), own.begin(), own.end());
    messages.pop_front();
  }
  messages.emplace_front(slices.data(), slices.size());
}

bool IsBatch(const grpc::ByteBuffer& message) {
  grpc::ProtoBufferReader reader(const_cast<grpc::ByteBuffer*>(&message));
  return CodedInputStream(&reader).ReadTag() == kBatchTag;
}

absl::StatusOr<std::vector<grpc::ByteBuffer>> SplitBatch(
    const grpc::ByteBuffer& batch) {
  const auto too_large = [] {
    return absl::InvalidArgumentError(
        absl::StrCat("batch: is over the limit of ", kMostInBatch,
                     " messages or ", kMostBatchBytes, " bytes"));
  };
  const size_t length = batch.Length();
  if (length > kMostBatchBytes) return too_large();
  grpc::ProtoBufferReader reader(const_cast<grpc::ByteBuffer*>(&batch));
  CodedInputStream input(&reader);
  std::vector<grpc::ByteBuffer> messages;
  for (size_t done = 0; done < length; done = input.CurrentPosition()) {
    if (messages.size() == kMostInBatch) return too_large();
    uint32_t size = 0;
    if (input.ReadTag() != kBatchTag || !input.ReadVarint32(&size) ||
        size > length - input.CurrentPosition()) {
      return absl::InvalidArgumentError(
          "batch: is cut short, or is not the message's only field");
    }
    // A copy, so that each holds no more memory than it is charged for.
    const grpc::Slice slice(size_t{size});
    std::ignore = input.ReadRaw(const_cast<uint8_t*>(slice.begin()), size);
    messages.emplace_back(&slice, 1);
  }
  return messages;
}

}  // namespace iqrm
