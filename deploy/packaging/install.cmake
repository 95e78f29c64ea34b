# What `cmake --install` and CPack put in place.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

set(config_directory ${CMAKE_INSTALL_LIBDIR}/cmake/iqrm)

# After `sudo cmake --install` this is root's, and neither CPack nor another
# install could write it.
install(CODE "file(REMOVE \"${CMAKE_BINARY_DIR}/install_manifest.txt\")")

# Installs what find_package(iqrm COMPONENTS `component`) defines.
function(iqrm_install_component component)
  foreach(library IN LISTS ARGN)
    if(NOT TARGET iqrm_${library})
      continue()
    endif()
    set_target_properties(iqrm_${library} PROPERTIES EXPORT_NAME ${library})
    install(TARGETS iqrm_${library} EXPORT iqrm_${component}_targets
      INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
  endforeach()
  install(EXPORT iqrm_${component}_targets NAMESPACE iqrm::
    DESTINATION ${config_directory})
endfunction()

# The file finds the tree from its own place, so the tree can be moved.
function(iqrm_install_pkg_config pc_name pc_description pc_requires)
  file(RELATIVE_PATH pc_prefix
    ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_PREFIX})
  configure_file(deploy/packaging/iqrm.pc.in ${pc_name}.pc @ONLY)
  install(FILES ${PROJECT_BINARY_DIR}/${pc_name}.pc
    DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endfunction()

iqrm_install_component(core core)
iqrm_install_component(c c c_client)
iqrm_install_pkg_config(iqrm "Masks radio interference with IQRM" "")
install(DIRECTORY core/include/ TYPE INCLUDE)
install(FILES client/c/include/iqrm/iqrm.h
  DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/iqrm)
if(IQRM_BUILD_CLIENT)
  iqrm_install_pkg_config(iqrm-client "The IQRM service's client" iqrm)
  iqrm_install_component(client proto client)
  install(DIRECTORY client/c/include/ client/library/include/ TYPE INCLUDE)
  install(FILES proto/iqrm/v1/mask_service.proto
    DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/iqrm/v1)
endif()

write_basic_package_version_file(iqrmConfigVersion.cmake
  COMPATIBILITY AnyNewerVersion)
install(FILES deploy/packaging/iqrmConfig.cmake
  ${PROJECT_BINARY_DIR}/iqrmConfigVersion.cmake DESTINATION ${config_directory})

install(FILES README.md TYPE DOC)
install(DIRECTORY docs TYPE DOC)
if(IQRM_BUILD_CLI)
  install(TARGETS iqrm)
  install(TARGETS ${IQRM_MODULES} DESTINATION lib/iqrm)
endif()
# Only on request, because no package may carry PSRDADA.
if(TARGET iqrm-dada)
  install(TARGETS iqrm-dada COMPONENT dada EXCLUDE_FROM_ALL)
  install(FILES deploy/systemd/iqrm-dada@.service DESTINATION lib/systemd/system
    COMPONENT dada EXCLUDE_FROM_ALL)
endif()
if(IQRM_BUILD_SERVER)
  install(TARGETS iqrmd)
  install(FILES deploy/systemd/iqrmd.service DESTINATION lib/systemd/system)
  install(FILES deploy/prometheus/rules.yaml deploy/kubernetes/base/policy.yaml
    DESTINATION ${CMAKE_INSTALL_DATADIR}/iqrm)
  install(DIRECTORY deploy/grafana/dashboards
    DESTINATION ${CMAKE_INSTALL_DATADIR}/iqrm)
endif()

set(CPACK_GENERATOR DEB TGZ)
set(CPACK_SYSTEM_NAME linux-${CMAKE_SYSTEM_PROCESSOR})
set(CPACK_PRE_BUILD_SCRIPTS ${CMAKE_CURRENT_LIST_DIR}/archive.cmake)
set(CPACK_PACKAGE_CONTACT "The iqrm maintainers" CACHE STRING "For the .deb")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
  "The server iqrmd, the command iqrm, and the C and C++ libraries.")
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
# So that a package which links the libraries accepts later releases.
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS_POLICY ">=")
# The first is for plots, and the rest for linking the C++ client.
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "fonts-dejavu-core, libabsl-dev, \
libgrpc++-dev, libhwy-dev, libprotobuf-dev, libssl-dev, protobuf-compiler-grpc")
include(CPack)
