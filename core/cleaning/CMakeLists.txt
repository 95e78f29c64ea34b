target_sources(iqrm_core PRIVATE fill.cc holes.cc levels.cc replace.cc steps.cc)
iqrm_core_kernel(medians.cc)
