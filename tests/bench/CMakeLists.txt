find_package(benchmark REQUIRED)

add_executable(iqrm_bench kernels_bench.cc read_limit.cc robust_bench.cc)
set_property(SOURCE read_limit.cc PROPERTY SKIP_UNITY_BUILD_INCLUSION ON)
target_link_libraries(iqrm_bench PRIVATE iqrm_test_support benchmark::benchmark)

add_executable(iqrm_c_bench c_bench.cc)
target_link_libraries(iqrm_c_bench
  PRIVATE iqrm::c iqrm_test_support benchmark::benchmark_main)

add_executable(iqrm_node node.cc)
# The C client's source, because its library brings a second copy of the messages.
target_sources(iqrm_node PRIVATE ${PROJECT_SOURCE_DIR}/client/c/iqrm_client.cc)
target_link_libraries(iqrm_node PRIVATE iqrm::client iqrm::c)

add_executable(iqrm_null_server null_server.cc)
target_link_libraries(iqrm_null_server PRIVATE iqrm_proto)

add_library(iqrm_python_yardstick MODULE python_yardstick.cc)
target_link_libraries(iqrm_python_yardstick PRIVATE iqrm::core)
