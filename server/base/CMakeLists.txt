target_sources(iqrm_server PRIVATE cpu_count.cc library_logs.cc logging.cc)
