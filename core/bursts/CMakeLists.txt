target_sources(iqrm_core PRIVATE bursts.cc sweeps.cc)
iqrm_core_kernel(zero_dm.cc)
