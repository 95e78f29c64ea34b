cmake_minimum_required(VERSION 3.22)
# After a change of version, run deploy/regenerate.sh and deploy/helm/render.sh.
project(iqrm VERSION 0.2.0 LANGUAGES C CXX
  DESCRIPTION "Masks radio interference with IQRM, as a gRPC service")

include(CMakeDependentOption)
option(IQRM_BUILD_CLIENT "Build the service's client. Off, nothing needs gRPC" ON)
cmake_dependent_option(IQRM_BUILD_SERVER "Build iqrmd"
  ${PROJECT_IS_TOP_LEVEL} IQRM_BUILD_CLIENT OFF)
if(PROJECT_IS_TOP_LEVEL AND IQRM_BUILD_CLIENT)
  set(builds_all ON)
endif()
option(IQRM_BUILD_CLI "Build the iqrm command, with or without gRPC" ${builds_all})
option(IQRM_BUILD_PYTHON "Build the Python package's native part" OFF)
option(IQRM_BUILD_TESTS "Build the tests and benchmarks" OFF)
option(IQRM_BUILD_FUZZERS "Link the fuzzers; see tests/fuzz/run.sh" OFF)
option(IQRM_WERROR "Treat compiler warnings as errors" OFF)
if(IQRM_BUILD_TESTS AND NOT (IQRM_BUILD_SERVER AND IQRM_BUILD_CLI))
  message(FATAL_ERROR "The tests need IQRM_BUILD_SERVER and IQRM_BUILD_CLI")
endif()

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
# Most of a file's time goes on its headers, so a target's are compiled as one.
if(NOT DEFINED CMAKE_UNITY_BUILD)
  set(CMAKE_UNITY_BUILD ON)
endif()
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)
set(CMAKE_EXPORT_COMPILE_COMMANDS ${PROJECT_IS_TOP_LEVEL})
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
# lib/iqrm holds the modules, and in the archive every dependency. Unlike a
# RUNPATH, an RPATH also finds the dependencies' own.
set(CMAKE_INSTALL_RPATH $ORIGIN/../lib/iqrm)
set(CMAKE_BUILD_RPATH ${CMAKE_INSTALL_RPATH} ${PROJECT_BINARY_DIR}/lib/iqrm)
add_link_options(LINKER:--disable-new-dtags)
# CMake would otherwise pad the RPATH with an empty entry, and a program in the
# build tree would load libraries from whichever folder it is run in.
function(iqrm_link_as_installed program)
  set_target_properties(${program} PROPERTIES
    BUILD_WITH_INSTALL_RPATH ON INSTALL_RPATH_USE_LINK_PATH ON)
endfunction()

# A fused multiply-add rounds differently, and every CPU must give one mask.
add_compile_options(-Wall -Wextra -Wno-missing-field-initializers
                    -ffp-contract=off $<$<BOOL:${IQRM_WERROR}>:-Werror>)
# GCC 12 sees overlapping copies in ordinary std::string code.
add_compile_options($<$<CXX_COMPILER_ID:GNU>:-Wno-restrict>)
add_compile_definitions(IQRM_VERSION="${PROJECT_VERSION}")
# Private headers are named from the root, public ones as "iqrm/NAME.h".
include_directories(${PROJECT_SOURCE_DIR})

# What the libraries need. deploy/packaging/iqrmConfig.cmake repeats this list.
find_package(Threads REQUIRED)
find_package(absl CONFIG REQUIRED)
find_package(hwy CONFIG REQUIRED)
if(IQRM_BUILD_CLIENT)
  find_package(OpenSSL REQUIRED)
  # Later releases describe themselves; CMake's own module knows only the older.
  find_package(Protobuf CONFIG QUIET)
  if(NOT Protobuf_FOUND)
    find_package(Protobuf REQUIRED)
  endif()
  find_package(gRPC CONFIG REQUIRED)
endif()

add_subdirectory(core)
if(IQRM_BUILD_CLIENT)
  add_subdirectory(proto)
endif()
add_subdirectory(client)
if(IQRM_BUILD_SERVER)
  add_subdirectory(server)
endif()
if(IQRM_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(PROJECT_IS_TOP_LEVEL)
  include(deploy/packaging/install.cmake)
endif()
