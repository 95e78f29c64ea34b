target_sources(iqrm_core PRIVATE
  kept_sums.cc patches.cc statistics.cc survey.cc)
iqrm_core_kernel(sum_kernels.cc)

# GCC otherwise moves a tile's arithmetic past its prefetches, which then burst.
set(options $<$<CXX_COMPILER_ID:GNU>:-fno-tree-ter>)
# The sums gain nothing from the rest of core's float flags, and measure slower.
list(APPEND options -ftrapping-math -fmath-errno)
# Watching the scope of every inlined vector takes many minutes to compile.
if(CMAKE_CXX_FLAGS MATCHES "-fsanitize=[^ ]*address")
  list(APPEND options -fno-sanitize-address-use-after-scope)
endif()
set_property(SOURCE sum_kernels.cc TARGET_DIRECTORY iqrm_core
  PROPERTY COMPILE_OPTIONS ${options})
