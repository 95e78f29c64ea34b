set(robust_sources
  baseline.cc bursts.cc comparison.cc floor.cc gain.cc memory.cc plateaus.cc
  ramps.cc ranks.cc robust.cc scale.cc shape.cc sweeps.cc zero_dm.cc)
list(TRANSFORM robust_sources PREPEND robust/)
add_library(iqrm_core STATIC
  accumulator.cc block.cc levels.cc mask.cc medians.cc outliers.cc policy.cc
  reduction.cc replace.cc statistics.cc sum_kernels.cc validate.cc
  ${robust_sources})
add_library(iqrm::core ALIAS iqrm_core)
target_compile_features(iqrm_core PUBLIC cxx_std_20)
target_include_directories(iqrm_core PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
target_link_libraries(iqrm_core
  PUBLIC absl::status absl::statusor
  PRIVATE absl::strings hwy::hwy)

# GCC otherwise moves a tile's arithmetic past its prefetches, which then burst.
set_source_files_properties(sum_kernels.cc PROPERTIES
  COMPILE_OPTIONS $<$<CXX_COMPILER_ID:GNU>:-fno-tree-ter>)
# Lets loops that compare floats take vectors. No result changes.
set_source_files_properties(${robust_sources} PROPERTIES
  COMPILE_OPTIONS "-fno-math-errno;-fno-trapping-math")
# At -O2, GCC 12 leaves loops of unknown length unvectorised.
target_compile_options(iqrm_core PRIVATE
  $<$<CXX_COMPILER_ID:GNU>:-fvect-cost-model=dynamic>)
# Watching the scope of every inlined vector takes many minutes to compile.
if(CMAKE_CXX_FLAGS MATCHES "-fsanitize=[^ ]*address")
  set_property(SOURCE sum_kernels.cc APPEND PROPERTY
    COMPILE_OPTIONS -fno-sanitize-address-use-after-scope)
endif()
# A parent project with no build type would make the kernels far too slow.
target_compile_options(iqrm_core PRIVATE $<$<CONFIG:>:-O2>)
