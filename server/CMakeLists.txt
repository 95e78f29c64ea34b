find_package(prometheus-cpp CONFIG REQUIRED)

add_library(iqrm_server STATIC
  address.cc call.cc cpu_count.cc envelope.cc logging.cc mask_service.cc
  request_handler.cc server.cc worker_pool.cc
  metrics/band_metrics.cc metrics/beam_metrics.cc metrics/endpoint.cc
  metrics/metrics.cc metrics/process_metrics.cc)
target_link_libraries(iqrm_server PUBLIC
  iqrm_proto gRPC::grpc++_reflection prometheus-cpp::pull spdlog::spdlog
  absl::flat_hash_map absl::str_format Threads::Threads)

add_executable(iqrmd flags.cc main.cc)
target_link_libraries(iqrmd PRIVATE iqrm_server CLI11::CLI11)
