add_library(iqrm_core STATIC)
add_library(iqrm::core ALIAS iqrm_core)
target_compile_features(iqrm_core PUBLIC cxx_std_20)
target_include_directories(iqrm_core PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
target_link_libraries(iqrm_core
  PUBLIC absl::status absl::statusor
  PRIVATE absl::strings hwy::hwy Threads::Threads)

# At -O2, GCC 12 leaves loops of unknown length unvectorised.
target_compile_options(iqrm_core PRIVATE
  $<$<CXX_COMPILER_ID:GNU>:-fvect-cost-model=dynamic>)
# A parent project with no build type would make the kernels far too slow.
target_compile_options(iqrm_core PRIVATE $<$<CONFIG:>:-O2>)

# These let loops that compare floats take vectors. No result changes.
target_compile_options(iqrm_core PRIVATE -fno-math-errno -fno-trapping-math)

# Adds a source that includes itself once for each instruction set, and so
# cannot share a batch.
function(iqrm_core_kernel source)
  target_sources(iqrm_core PRIVATE ${source})
  set_property(SOURCE ${source} TARGET_DIRECTORY iqrm_core
    PROPERTY SKIP_UNITY_BUILD_INCLUSION ON)
endfunction()

add_subdirectory(base)
add_subdirectory(samples)
add_subdirectory(statistics)
add_subdirectory(ranks)
add_subdirectory(outliers)
add_subdirectory(robust)
add_subdirectory(bursts)
add_subdirectory(pulses)
add_subdirectory(filters)
add_subdirectory(cleaning)
add_subdirectory(request)
add_subdirectory(beam)
