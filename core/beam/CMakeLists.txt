target_sources(iqrm_core PRIVATE beam.cc)
