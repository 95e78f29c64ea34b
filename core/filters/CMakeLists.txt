target_sources(iqrm_core PRIVATE excess.cc filter.cc spikes.cc)
iqrm_core_kernel(ripple.cc)
