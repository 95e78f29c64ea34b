add_library(iqrm_client STATIC
  beam_table.cc client.cc connector.cc news.cc outcomes.cc service_health.cc
  stream.cc stream_pool.cc target.cc transport.cc)
add_library(iqrm::client ALIAS iqrm_client)
target_include_directories(iqrm_client PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
target_link_libraries(iqrm_client
  PUBLIC iqrm::core
  PRIVATE iqrm_proto Threads::Threads)

if(IQRM_BUILD_CLI)
  add_executable(iqrm_example example/mask_block.cc)
  target_link_libraries(iqrm_example PRIVATE iqrm::client)
endif()
