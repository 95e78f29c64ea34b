target_sources(iqrm_formats PRIVATE
  channel_list_file.cc channel_ranges.cc channel_table.cc list_readings.cc npy.cc
  printed_list.cc text_cells.cc text_table.cc text_vectors.cc)
