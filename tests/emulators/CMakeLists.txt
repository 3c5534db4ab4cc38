# Stand-ins for hardware. The tests find them in emulators/, beside bin/.
enable_language(CXX)
pkg_check_modules(UMOCKDEV REQUIRED IMPORTED_TARGET umockdev-1.0 gobject-2.0)

add_executable(usb-bus usb_bus.c)
target_link_libraries(usb-bus PRIVATE PkgConfig::UMOCKDEV)

add_library(clock-state MODULE clock_state.c)
# SoapySDR would try to load a .so in this folder as its own.
set_target_properties(clock-state PROPERTIES SUFFIX .preload)

add_library(opencl-faults MODULE opencl_faults.c)
target_link_libraries(opencl-faults PRIVATE PkgConfig::OPENCL ${CMAKE_DL_LIBS})
target_compile_definitions(opencl-faults PRIVATE CL_TARGET_OPENCL_VERSION=120)

# SoapySDR's modules are C++. The options above are for C, and for the code under test.
add_library(test-sdr MODULE sdr.cpp)
target_link_libraries(test-sdr PRIVATE PkgConfig::SOAPY)
set_target_properties(usb-bus clock-state opencl-faults test-sdr PROPERTIES
    RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/emulators
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/emulators
    LINK_OPTIONS "")
set(warnings -Wall -Wextra -Wconversion $<$<BOOL:${GEOTDOA_WERROR}>:-Werror>)
set_target_properties(usb-bus clock-state opencl-faults test-sdr PROPERTIES
    CXX_STANDARD 17 COMPILE_OPTIONS "${warnings}")
