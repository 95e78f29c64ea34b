target_sources(iqrm_formats PRIVATE
  file_set.cc input_file.cc mapped_file.cc messages.cc output_file.cc spool.cc text.cc)
