# Removes the C++ libraries from the tree at `root`. They are of no use without
# the -dev packages of the system that built them.
if(NOT root)
  message(FATAL_ERROR "root is not set")
endif()
file(GLOB_RECURSE for_cpp ${root}/*.a ${root}/*.h ${root}/iqrm_c*_targets*)
list(FILTER for_cpp EXCLUDE REGEX "/(iqrm|iqrm_client)\\.h$|/iqrm_c_targets")
file(REMOVE ${for_cpp})
