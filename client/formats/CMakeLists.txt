add_library(iqrm_formats STATIC input.cc output.cc)
target_link_libraries(iqrm_formats
  PUBLIC iqrm::core absl::strings absl::str_format)
# As in core, so that loops over samples take vectors.
target_compile_options(iqrm_formats PRIVATE
  $<$<CXX_COMPILER_ID:GNU>:-fvect-cost-model=dynamic>)

add_subdirectory(files)
add_subdirectory(observations)
add_subdirectory(dada)
add_subdirectory(tables)
add_subdirectory(exports)
