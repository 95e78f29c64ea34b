# The package's native part. setup.py builds it for pip.
if(IQRM_BUILD_TESTS AND NOT Python_EXECUTABLE)
  set(Python_EXECUTABLE /usr/bin/python3)  # The one that runs the tests.
endif()
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 2.10 CONFIG REQUIRED)

set(package ${PROJECT_BINARY_DIR}/python/iqrm_client)
Python_add_library(iqrm_python MODULE WITH_SOABI native/module.cc)
target_link_libraries(iqrm_python PRIVATE iqrm::core pybind11::headers)
# A wheel has Abseil and Highway in libs/.
set_target_properties(iqrm_python PROPERTIES OUTPUT_NAME _core
  LIBRARY_OUTPUT_DIRECTORY ${package} CXX_VISIBILITY_PRESET hidden
  BUILD_RPATH $ORIGIN/libs)
# Other modules in the process may have their own Abseil, or C++ library.
file(CONFIGURE OUTPUT exports.map CONTENT "{ global: PyInit_*; local: *; };\n")
target_link_options(iqrm_python PRIVATE
  -Wl,--version-script=${CMAKE_CURRENT_BINARY_DIR}/exports.map)

# With these links, build/python holds the whole package.
file(GLOB modules CONFIGURE_DEPENDS iqrm_client/*.py)
file(MAKE_DIRECTORY ${package})
foreach(module IN LISTS modules)
  cmake_path(GET module FILENAME name)
  file(CREATE_LINK ${module} ${package}/${name} SYMBOLIC)
endforeach()
