target_sources(iqrm_server PRIVATE
  band_metrics.cc beam_metrics.cc metrics.cc process_metrics.cc)
