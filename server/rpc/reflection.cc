#include "server/rpc/reflection.h"

#include <utility>

#include "google/protobuf/descriptor.h"
#include "google/protobuf/descriptor.pb.h"
#include "proto/connection/rpc.h"
#include "rpc/reflection.pb.h"

namespace iqrm {
namespace {

using grpc::reflection::v1alpha::ServerReflectionRequest;
using grpc::reflection::v1alpha::ServerReflectionResponse;

ServerReflectionResponse Reflect(const ServerReflectionRequest& request) {
  const auto& pool = *google::protobuf::DescriptorPool::generated_pool();
  const std::string& extended = request.all_extension_numbers_of_type();
  // None of our files imports another.
  const google::protobuf::FileDescriptor* const file =
      request.has_file_by_filename()
          ? pool.FindFileByName(request.file_by_filename())
          : pool.FindFileContainingSymbol(request.file_containing_symbol());
  ServerReflectionResponse response;
  response.set_valid_host(request.host());
  *response.mutable_original_request() = request;
  if (request.has_list_services()) {
    for (const char* name : {kServiceName, "grpc.health.v1.Health",
                             "grpc.reflection.v1alpha.ServerReflection"}) {
      response.mutable_list_services_response()->add_service()->set_name(name);
    }
  } else if (file) {
    google::protobuf::FileDescriptorProto description;
    file->CopyTo(&description);
    file->CopyJsonNameTo(&description);
    response.mutable_file_descriptor_response()->add_file_descriptor_proto(
        description.SerializeAsString());
  } else if (pool.FindMessageTypeByName(extended)) {
    response.mutable_all_extension_numbers_response()->set_base_type_name(
        extended);
  } else {
    response.mutable_error_response()->set_error_code(grpc::NOT_FOUND);
    response.mutable_error_response()->set_error_message("not found");
  }
  return response;
}

class ReflectionCall final : public OpenCall {
 public:
  using OpenCall::OpenCall;

 private:
  void Step() override {
    has_request_ = !has_request_;
    has_request_ ? Read(request_, /*is_due=*/false)
                 : Write(Reflect(request_), /*is_last=*/false);
  }

  ServerReflectionRequest request_;
  bool has_request_ = false;
};

}  // namespace

bool IsReflectionPath(const std::string& path) {
  return path == "/grpc.reflection.v1.ServerReflection/ServerReflectionInfo" ||
         path ==
             "/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo";
}

std::unique_ptr<AsyncCall> NewReflectionCall(std::shared_ptr<Exchange> exchange,
                                             OpenRoom& room) {
  return std::make_unique<ReflectionCall>(std::move(exchange), room);
}

}  // namespace iqrm
