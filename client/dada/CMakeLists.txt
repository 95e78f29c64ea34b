find_package(PkgConfig REQUIRED)
pkg_check_modules(psrdada QUIET IMPORTED_TARGET psrdada)
if(NOT psrdada_FOUND AND NOT IQRM_BUILD_TESTS)
  return()
endif()
iqrm_add_ports()

# All of the program but its rings, so that it can be tested without PSRDADA.
add_library(iqrm_ring_filter STATIC
  filter_metrics.cc main.cc resumption.cc ring_filter.cc ring_header.cc ring_stream.cc)
target_link_libraries(iqrm_ring_filter PUBLIC iqrm_masking iqrm_ports)

# PSRDADA's licence is unsettled, so nothing else may link it.
if(psrdada_FOUND)
  message(STATUS "Building iqrm-dada with the PSRDADA in ${psrdada_PREFIX}")
  add_executable(iqrm-dada
    psrdada_reader.cc psrdada_ring.cc psrdada_rings.cc psrdada_writer.cc)
  target_link_libraries(iqrm-dada PRIVATE iqrm_ring_filter PkgConfig::psrdada)
  iqrm_start_quickly(iqrm-dada)
endif()
