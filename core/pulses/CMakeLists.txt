target_sources(iqrm_core PRIVATE pulses.cc trace.cc tracks.cc)
