pkg_check_modules(LIBUSB REQUIRED IMPORTED_TARGET libusb-1.0)
pkg_check_modules(SOAPY REQUIRED IMPORTED_TARGET GLOBAL SoapySDR)
pkg_check_modules(LIBGPS REQUIRED IMPORTED_TARGET libgps)

geotdoa_library(geotdoa_capture link source time station)
target_link_libraries(geotdoa_capture
    PUBLIC geotdoa_link
    PRIVATE PkgConfig::LIBUSB PkgConfig::SOAPY PkgConfig::LIBGPS)

add_library(geotdoa_capture_help STATIC help.c)
target_link_libraries(geotdoa_capture_help PUBLIC geotdoa_core)

add_executable(geotdoa-capture main.c)
target_link_libraries(geotdoa-capture PRIVATE geotdoa_capture geotdoa_capture_help)
