target_sources(iqrm_formats PRIVATE
  frequencies.cc npy_samples.cc
  product_observation.cc psrfits.cc psrfits_header.cc sample_checks.cc
  sign_judge.cc sigproc.cc sigproc_header.cc timeline.cc)

add_dependencies(iqrm_formats iqrm_cfitsio)
target_link_libraries(iqrm_formats PRIVATE PkgConfig::cfitsio)
