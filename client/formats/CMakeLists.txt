find_package(PkgConfig REQUIRED)
pkg_check_modules(cfitsio REQUIRED IMPORTED_TARGET cfitsio)

add_library(iqrm_formats STATIC
  channel_lists.cc channel_ranges.cc frequencies.cc input.cc input_file.cc
  mask_tables.cc mask_writer.cc messages.cc npy.cc output_file.cc
  product_observation.cc psrfits.cc psrfits_header.cc rfifind.cc sigproc.cc
  sigproc_header.cc text.cc text_cells.cc text_vectors.cc)
target_link_libraries(iqrm_formats
  PUBLIC iqrm::core absl::strings absl::str_format
  PRIVATE PkgConfig::cfitsio)
