iqrm_add_test(core_test
  SOURCES samples/stride_test.cc
          statistics/losses_test.cc statistics/statistics_test.cc
          ranks/ranks_test.cc
          robust/memory_test.cc robust/robust_test.cc
          bursts/zero_dm_test.cc
          filters/filter_test.cc
          cleaning/replace_test.cc
          request/mask_test.cc request/validate_test.cc
  LIBRARIES nlohmann_json::nlohmann_json)

iqrm_add_test(crew_test SOURCES base/crew_test.cc)
iqrm_add_test(allocation_test SOURCES request/allocation_test.cc)
iqrm_add_pytest(headers test_headers.py)
