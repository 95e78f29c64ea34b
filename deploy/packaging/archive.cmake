# CPack runs this on the installed tree. For the archive, it adds all that the
# programs and libraries load, but glibc, which must match its system's loader.
if(NOT CPACK_GENERATOR STREQUAL TGZ)
  return()
endif()
set(root ${CPACK_TEMPORARY_DIRECTORY})

include(${CMAKE_CURRENT_LIST_DIR}/only_c.cmake)

file(GLOB programs ${root}/bin/*)
file(GLOB_RECURSE libraries ${root}/*.so)
file(GET_RUNTIME_DEPENDENCIES EXECUTABLES ${programs} LIBRARIES ${libraries}
  RESOLVED_DEPENDENCIES_VAR dependencies
  PRE_EXCLUDE_REGEXES
    "^ld-linux" "^lib(c|m|mvec|dl|rt|pthread|resolv)\\.so" "^libiqrm")

set(notices ${root}/share/doc/iqrm/copyright)
file(MAKE_DIRECTORY ${root}/lib/iqrm ${notices})
foreach(dependency IN LISTS dependencies)
  cmake_path(GET dependency FILENAME name)
  file(COPY_FILE ${dependency} ${root}/lib/iqrm/${name})
  list(APPEND patterns */${name})
endforeach()

# Their licences ask that their notices go with them.
execute_process(COMMAND dpkg-query --search ${patterns}
  OUTPUT_VARIABLE owners RESULT_VARIABLE failure)
if(failure)
  message(WARNING "The archive lacks the licences of libraries that dpkg does not know")
endif()
string(REGEX MATCHALL "\n[^: ]+" packages "\n${owners}")
foreach(package IN LISTS packages)
  string(STRIP ${package} package)
  file(COPY_FILE /usr/share/doc/${package}/copyright ${notices}/${package}
    RESULT failure)
  if(failure)
    message(WARNING "The archive lacks the licence of ${package}: ${failure}")
  endif()
endforeach()
