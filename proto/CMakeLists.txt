set(generated ${CMAKE_CURRENT_BINARY_DIR}/iqrm/v1/mask_service)
add_custom_command(
  OUTPUT ${generated}.pb.cc ${generated}.pb.h
  COMMAND protobuf::protoc -I ${CMAKE_CURRENT_SOURCE_DIR}
          --cpp_out=${CMAKE_CURRENT_BINARY_DIR} iqrm/v1/mask_service.proto
  DEPENDS iqrm/v1/mask_service.proto)

add_library(iqrm_proto STATIC ${generated}.pb.cc conversions.cc pieces.cc)
target_include_directories(iqrm_proto SYSTEM PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_BINARY_DIR}>)
target_link_libraries(iqrm_proto
  PUBLIC iqrm::core gRPC::grpc++ protobuf::libprotobuf)
