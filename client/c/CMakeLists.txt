# Adds iqrm::`target`, the shared library lib`name`, which exports only C names.
function(iqrm_add_c_library target name source more_exports)
  add_library(iqrm_${target} SHARED ${source})
  add_library(iqrm::${target} ALIAS iqrm_${target})
  target_include_directories(iqrm_${target} PUBLIC
    $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
  set(exports ${CMAKE_CURRENT_BINARY_DIR}/${name}.map)
  file(CONFIGURE OUTPUT ${exports}
    CONTENT "IQRM_0 { global: iqrm_*; local: *; }; ${more_exports}\n")
  # A beam can hold code of either library, so neither may be unloaded.
  target_link_options(iqrm_${target} PRIVATE
    -Wl,--version-script=${exports},--as-needed,-z,nodelete)
  set_target_properties(iqrm_${target} PROPERTIES OUTPUT_NAME ${name}
    VERSION ${PROJECT_VERSION} SOVERSION 0 LINK_DEPENDS ${exports}
    INSTALL_RPATH "$ORIGIN;${CMAKE_INSTALL_RPATH}")
endfunction()

iqrm_add_c_library(c iqrm iqrm.cc
  "IQRM_PRIVATE_${PROJECT_VERSION} { iqrm_private_fail; };")
target_sources(iqrm_c PRIVATE arguments.cc masking.cc)
target_link_libraries(iqrm_c PRIVATE iqrm::core)
# Where a user's linker finds the archive's own copies of the dependencies.
target_link_options(iqrm_c INTERFACE
  $<INSTALL_INTERFACE:LINKER:-rpath-link,$<INSTALL_PREFIX>/lib/iqrm>)

if(IQRM_BUILD_CLIENT)
  # -liqrm_client is the C++ library.
  iqrm_add_c_library(c_client iqrm-client iqrm_client.cc "")
  target_link_libraries(iqrm_c_client PUBLIC iqrm::c PRIVATE iqrm::client)
endif()
