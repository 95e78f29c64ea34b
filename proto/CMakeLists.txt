# Sets `result` to the C++ source that is generated from root/stem.proto.
function(iqrm_generate_proto result root stem)
  set(generated ${CMAKE_CURRENT_BINARY_DIR}/${stem}.pb)
  add_custom_command(OUTPUT ${generated}.cc ${generated}.h
    COMMAND protobuf::protoc -I ${root} --cpp_out=${CMAKE_CURRENT_BINARY_DIR}
            ${stem}.proto
    DEPENDS ${root}/${stem}.proto)
  set(${result} ${generated}.cc PARENT_SCOPE)
endfunction()

# For the programs that listen, so that a node's library needs nothing of it.
function(iqrm_add_ports)
  if(NOT TARGET iqrm_ports)
    add_subdirectory(${PROJECT_SOURCE_DIR}/proto/ports ${PROJECT_BINARY_DIR}/proto/ports)
  endif()
endfunction()

iqrm_generate_proto(messages ${CMAKE_CURRENT_SOURCE_DIR} iqrm/v1/mask_service)
add_library(iqrm_proto STATIC ${messages} conversions.cc pieces.cc)
target_include_directories(iqrm_proto SYSTEM PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_BINARY_DIR}>)
target_link_libraries(iqrm_proto
  PUBLIC iqrm::core gRPC::grpc++ protobuf::libprotobuf)

add_subdirectory(connection)
