target_sources(iqrm_core PRIVATE
  keep_pulses.cc mask.cc policy.cc reduction.cc robust.cc validate.cc)
