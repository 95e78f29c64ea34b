find_package(GTest REQUIRED)
find_package(nlohmann_json REQUIRED)

function(iqrm_add_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;LIBRARIES")
  add_executable(${name} ${arg_SOURCES})
  target_link_libraries(${name} PRIVATE
    iqrm_test_support GTest::gmock GTest::gtest_main ${arg_LIBRARIES})
  add_test(NAME ${name} COMMAND ${name} --gtest_brief=1)
  set_tests_properties(${name} PROPERTIES TIMEOUT 600)
endfunction()

# The programs are tested from outside, in Python.
set(python_protos ${PROJECT_SOURCE_DIR}/proto/iqrm/v1/mask_service.proto
  ${PROJECT_SOURCE_DIR}/server/rpc/health.proto
  ${CMAKE_CURRENT_SOURCE_DIR}/support/reflection.proto)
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

add_subdirectory(support)
add_subdirectory(layout)
add_subdirectory(core)
add_subdirectory(client)
add_subdirectory(server)
add_subdirectory(deploy)
add_subdirectory(science)
add_subdirectory(bench)
add_subdirectory(cross)
add_subdirectory(fuzz)
