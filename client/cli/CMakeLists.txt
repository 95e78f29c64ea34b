find_package(nlohmann_json REQUIRED)
find_package(CLI11 CONFIG REQUIRED)

# What iqrm-dada shares.
add_library(iqrm_masking STATIC flags.cc mask/beam_masker.cc mask/masker.cc)
target_link_libraries(iqrm_masking PUBLIC iqrm_loaded_client iqrm_formats CLI11::CLI11)

add_executable(iqrm
  command_line.cc main.cc progress.cc simulate_command.cc simulate_dada.cc)
target_link_libraries(iqrm PRIVATE
  iqrm_masking iqrm_simulation nlohmann_json::nlohmann_json)

add_subdirectory(load)
add_subdirectory(mask)
add_subdirectory(plot)
iqrm_start_quickly(iqrm)
