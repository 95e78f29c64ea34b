find_package(GTest REQUIRED)
find_package(benchmark REQUIRED)
find_package(nlohmann_json REQUIRED)

add_library(iqrm_test_support STATIC
  support/plain_iqrm.cc support/plain_statistics.cc support/test_data.cc)
target_link_libraries(iqrm_test_support PUBLIC iqrm::core iqrm_simulation hwy::hwy)
target_compile_definitions(iqrm_test_support
  PRIVATE IQRM_SOURCE_DIR="${PROJECT_SOURCE_DIR}")

function(iqrm_add_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LIBRARIES")
  add_executable(${name} ${arg_SOURCES})
  target_link_libraries(${name} PRIVATE
    iqrm_test_support GTest::gmock GTest::gtest_main ${arg_LIBRARIES})
  add_test(NAME ${name} COMMAND ${name} --gtest_brief=1)
  set_tests_properties(${name} PROPERTIES TIMEOUT 600)
endfunction()

iqrm_add_test(core_test
  SOURCES core/mask_test.cc core/replace_test.cc core/statistics_test.cc
          core/validate_test.cc core/robust/kernels_test.cc
          core/robust/memory_test.cc core/robust/robust_test.cc
  LIBRARIES nlohmann_json::nlohmann_json)

iqrm_add_test(allocation_test SOURCES core/allocation_test.cc)

iqrm_add_test(service_test
  SOURCES client/client_test.cc client/robust_client_test.cc
          server/cpu_count_test.cc server/worker_pool_test.cc
  LIBRARIES iqrm::client iqrm_server)

# The programs are tested from outside, in Python.
set(python_protos ${PROJECT_SOURCE_DIR}/proto/iqrm/v1/mask_service.proto
  ${IQRM_GRPC_PROTO_DIR}/grpc/health/v1/health.proto
  ${IQRM_GRPC_PROTO_DIR}/grpc/reflection/v1alpha/reflection.proto)
foreach(proto IN LISTS python_protos)
  cmake_path(GET proto PARENT_PATH directory)
  cmake_path(GET proto STEM stem)
  add_custom_command(OUTPUT generated/${stem}_pb2.py DEPENDS ${proto}
    COMMAND ${CMAKE_COMMAND} -E make_directory generated
    COMMAND protobuf::protoc -I ${directory} --python_out=generated ${proto})
  list(APPEND python_modules generated/${stem}_pb2.py)
endforeach()
add_custom_target(python_protos ALL DEPENDS ${python_modules})

function(iqrm_add_pytest name)
  # Debian's own Python is the one that sees Debian's packages.
  add_test(NAME ${name} COMMAND /usr/bin/python3 -B -m pytest -q ${ARGN}
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(${name} PROPERTIES
    ENVIRONMENT IQRM_BUILD=${PROJECT_BINARY_DIR} TIMEOUT 3600)
endfunction()
iqrm_add_pytest(client_files client/cli client/formats)
iqrm_add_pytest(client_faults client/test_faults.py)
iqrm_add_pytest(python_client client/python)
iqrm_add_pytest(server server)
iqrm_add_pytest(deploy deploy)
iqrm_add_pytest(science science)

add_executable(iqrm_bench bench/kernels_bench.cc bench/read_limit.cc
  bench/robust_bench.cc)
target_link_libraries(iqrm_bench PRIVATE iqrm_test_support benchmark::benchmark)

add_executable(iqrm_null_server bench/null_server.cc)
target_link_libraries(iqrm_null_server PRIVATE iqrm_proto)

add_subdirectory(fuzz)
