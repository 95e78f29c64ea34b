target_sources(iqrm_proto PRIVATE batch.cc credentials.cc watched_files.cc)
target_link_libraries(iqrm_proto PUBLIC OpenSSL::SSL)
