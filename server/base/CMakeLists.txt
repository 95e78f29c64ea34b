target_sources(iqrm_server PRIVATE library_logs.cc logging.cc)
