find_package(prometheus-cpp CONFIG REQUIRED)
find_package(ZLIB REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(microhttpd REQUIRED IMPORTED_TARGET libmicrohttpd)

add_library(iqrm_ports STATIC address.cc metrics_port.cc port.cc)
target_link_libraries(iqrm_ports
  PUBLIC iqrm::core prometheus-cpp::core Threads::Threads
  PRIVATE PkgConfig::microhttpd ZLIB::ZLIB)
