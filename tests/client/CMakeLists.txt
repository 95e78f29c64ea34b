iqrm_add_test(client_test
  SOURCES library/client_test.cc library/robust_client_test.cc
  LIBRARIES iqrm::client iqrm_server)
add_executable(released_node library/released_node.cc)
target_link_libraries(released_node PRIVATE iqrm::client iqrm::core)
iqrm_add_pytest(client_faults library)
# Its deadlines leave no room for a build beside it.
set_tests_properties(client_faults PROPERTIES RUN_SERIAL ON)
iqrm_add_pytest(client_files cli formats --ignore cli/test_threads.py)
iqrm_add_pytest(client_threads cli/test_threads.py)
iqrm_add_pytest(python_package python)
iqrm_add_test(c_test SOURCES c/c_test.cc LIBRARIES iqrm::c_client)
iqrm_add_pytest(c_programs c)
iqrm_add_pytest(beams beams)

add_executable(iqrm_dada_on_folders dada/folder_rings.cc)
target_link_libraries(iqrm_dada_on_folders PRIVATE iqrm_ring_filter)
iqrm_start_quickly(iqrm_dada_on_folders)
iqrm_add_pytest(ring_filter dada)
