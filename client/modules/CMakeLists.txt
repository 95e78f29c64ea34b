find_package(PkgConfig REQUIRED)

# What a program needs to ask for a client, which is only headers.
add_library(iqrm_loaded_client INTERFACE)
target_include_directories(iqrm_loaded_client INTERFACE ../library/include)
target_compile_definitions(iqrm_loaded_client INTERFACE
  IQRM_HAS_GRPC=$<BOOL:${IQRM_BUILD_CLIENT}>)

set(modules iqrm_cairo iqrm_cfitsio)
if(IQRM_BUILD_CLIENT)
  add_library(iqrm_grpc MODULE loaded_client.cc)
  target_link_libraries(iqrm_grpc
    PRIVATE iqrm::client iqrm_loaded_client absl::synchronization)
  target_link_options(iqrm_grpc PRIVATE LINKER:--exclude-libs,ALL)
  list(APPEND modules iqrm_grpc)
endif()
set(IQRM_MODULES ${modules} CACHE INTERNAL "")

# These modules only depend on their library. Whatever packs dependencies then
# finds it, and no code has to know its version.
file(CONFIGURE OUTPUT empty.c CONTENT "")
foreach(library cairo cfitsio)
  pkg_check_modules(${library} REQUIRED IMPORTED_TARGET GLOBAL ${library})
  add_library(iqrm_${library} MODULE empty.c)
  target_link_libraries(iqrm_${library}
    PRIVATE -Wl,--no-as-needed PkgConfig::${library})
endforeach()

set_target_properties(${IQRM_MODULES} PROPERTIES
  PREFIX "" LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/iqrm)

# Links a program so that it starts quickly. It may link a module's library for
# the headers: as no symbol is used, it is left out. Abseil is 26 more shared
# libraries, so its archives come first where there are any. Call this last.
function(iqrm_start_quickly program)
  add_dependencies(${program} ${IQRM_MODULES})
  target_sources(${program} PRIVATE
    ${CMAKE_CURRENT_FUNCTION_LIST_DIR}/highway_timer.cc)
  target_link_options(${program} PRIVATE LINKER:--as-needed)
  iqrm_link_as_installed(${program})
  get_target_property(abseil absl::status LOCATION)
  cmake_path(REPLACE_FILENAME abseil libabsl_*.a)
  file(GLOB archives ${abseil})
  target_link_libraries(${program} PRIVATE
    iqrm::core -Wl,--start-group ${archives} -Wl,--end-group ${CMAKE_DL_LIBS})
endfunction()
