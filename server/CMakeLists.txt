find_package(prometheus-cpp CONFIG REQUIRED)
find_package(CLI11 CONFIG REQUIRED)
find_package(spdlog CONFIG REQUIRED)
find_package(yaml-cpp CONFIG REQUIRED)

find_path(IQRM_GRPC_PROTO_DIR grpc/health/v1/health.proto
  PATH_SUFFIXES share/grpc-proto REQUIRED)
iqrm_generate_proto(health ${IQRM_GRPC_PROTO_DIR} grpc/health/v1/health)

add_library(iqrm_server STATIC
  ${health} address.cc async_service.cc call.cc cpu_count.cc envelope.cc
  health_service.cc listener.cc logging.cc memory_budget.cc message.cc
  policy_file.cc request_handler.cc security.cc server.cc settings.cc
  worker_pool.cc
  metrics/band_metrics.cc metrics/beam_metrics.cc metrics/endpoint.cc
  metrics/metrics.cc metrics/process_metrics.cc)
target_include_directories(iqrm_server SYSTEM PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(iqrm_server PUBLIC
  iqrm_proto gRPC::grpc++_reflection prometheus-cpp::pull spdlog::spdlog
  absl::flat_hash_map absl::str_format Threads::Threads yaml-cpp)

add_executable(iqrmd flags.cc main.cc)
target_link_libraries(iqrmd PRIVATE iqrm_server CLI11::CLI11)
