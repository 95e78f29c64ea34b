add_library(iqrm_formats STATIC input.cc output.cc)
target_link_libraries(iqrm_formats
  PUBLIC iqrm::core absl::strings absl::str_format)

add_subdirectory(files)
add_subdirectory(observations)
add_subdirectory(dada)
add_subdirectory(tables)
add_subdirectory(exports)
