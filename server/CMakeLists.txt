find_package(CLI11 CONFIG REQUIRED)
find_package(spdlog CONFIG REQUIRED)
find_package(yaml-cpp CONFIG REQUIRED)

iqrm_generate_proto(health ${CMAKE_CURRENT_SOURCE_DIR} rpc/health)
iqrm_generate_proto(reflection ${CMAKE_CURRENT_SOURCE_DIR} rpc/reflection)
# Two generated files define the same names.
set_source_files_properties(${reflection} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
iqrm_add_ports()

add_library(iqrm_server STATIC ${health} ${reflection} server.cc)
target_include_directories(iqrm_server SYSTEM PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(iqrm_server PUBLIC
  iqrm_proto iqrm_ports spdlog::spdlog
  absl::flat_hash_map absl::str_format Threads::Threads yaml-cpp)
# Later releases of gRPC and Protobuf log through these.
if(TARGET absl::log_initialize)
  target_link_libraries(iqrm_server PRIVATE
    absl::log_globals absl::log_initialize absl::log_sink_registry)
endif()

add_executable(iqrmd main.cc)
target_link_libraries(iqrmd PRIVATE iqrm_server CLI11::CLI11)
iqrm_link_as_installed(iqrmd)

add_subdirectory(base)
add_subdirectory(metrics)
add_subdirectory(config)
add_subdirectory(rpc)
