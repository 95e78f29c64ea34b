target_sources(iqrm_core PRIVATE crew.cc)
