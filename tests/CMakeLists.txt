find_package(GTest REQUIRED)
find_package(benchmark REQUIRED)
find_package(nlohmann_json REQUIRED)

add_library(iqrm_test_support STATIC
  support/plain_iqrm.cc support/plain_statistics.cc support/test_data.cc)
target_link_libraries(iqrm_test_support PUBLIC iqrm::core hwy::hwy)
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
  SOURCES core/mask_test.cc core/statistics_test.cc core/validate_test.cc
  LIBRARIES nlohmann_json::nlohmann_json)

add_executable(iqrm_bench bench/kernels_bench.cc)
target_link_libraries(iqrm_bench PRIVATE iqrm_test_support benchmark::benchmark)
