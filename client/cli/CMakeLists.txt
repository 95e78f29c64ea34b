find_package(nlohmann_json REQUIRED)
find_package(CLI11 CONFIG REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(cairo REQUIRED IMPORTED_TARGET cairo)

add_executable(iqrm
  block_warnings.cc canvas.cc command_line.cc load_command.cc load_inputs.cc
  load_report.cc main.cc mask_command.cc masker.cc plot.cc
  progress.cc simulate_command.cc statistic_comparison.cc summary.cc
  time_frequency_grid.cc)
target_link_libraries(iqrm PRIVATE
  iqrm::client iqrm_formats iqrm_simulation CLI11::CLI11 absl::synchronization
  nlohmann_json::nlohmann_json PkgConfig::cairo)
