add_library(iqrm_simulation STATIC scene.cc)
target_link_libraries(iqrm_simulation PUBLIC iqrm::core)
