cmake_minimum_required(VERSION 3.18)
project(geotdoa VERSION 0.5.0 LANGUAGES C)

option(GEOTDOA_STATION_ONLY "Build only geotdoa-capture, which needs no OpenCL or GSL" OFF)
option(GEOTDOA_SERVICE "Build serve and keygen, which need ZeroMQ and libmicrohttpd" ON)
option(GEOTDOA_CAPTURE "Build geotdoa-capture, which needs ZeroMQ, libusb, SoapySDR and libgps" ON)
option(GEOTDOA_TESTS "Build the tests" OFF)
option(GEOTDOA_RIVALS "Build the benchmark's FFTW rivals" OFF)
option(GEOTDOA_WERROR "Treat warnings as errors" OFF)
set(GEOTDOA_SANITIZE "" CACHE STRING "Value for -fsanitize=, such as address,undefined")

if(GEOTDOA_STATION_ONLY AND NOT GEOTDOA_CAPTURE)
    message(FATAL_ERROR "GEOTDOA_STATION_ONLY needs GEOTDOA_CAPTURE")
endif()
if((GEOTDOA_TESTS OR GEOTDOA_RIVALS) AND NOT (GEOTDOA_SERVICE AND GEOTDOA_CAPTURE))
    message(FATAL_ERROR "The tests and rivals need GEOTDOA_SERVICE and GEOTDOA_CAPTURE")
endif()

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_C_STANDARD 17)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_C_EXTENSIONS OFF)
# Assertions stay on: they guard against programmer mistakes and are not in hot loops.
set(CMAKE_C_FLAGS_RELEASE "-O2")
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

# No contraction: a fused multiply-add on one machine and not another would change printed digits.
add_compile_options(-ffp-contract=off -Wall -Wextra -Wpedantic -Wconversion -Wshadow -Wformat=2
    -Wstrict-prototypes -Wmissing-prototypes -Wcast-qual -Wundef -Wvla -Wno-format-truncation)
# One set of objects serves the programs and the shared library, and names no folder of the build.
add_compile_options(-fPIC -fno-semantic-interposition -fmacro-prefix-map=${PROJECT_SOURCE_DIR}/=)
add_compile_definitions(_GNU_SOURCE _FILE_OFFSET_BITS=64 GEOTDOA_VERSION="${PROJECT_VERSION}")
if(GEOTDOA_WERROR)
    add_compile_options(-Werror)
endif()
if(GEOTDOA_SANITIZE)
    add_compile_options(-g1 -fsanitize=${GEOTDOA_SANITIZE} -fno-sanitize-recover=all
        -fno-omit-frame-pointer)
    add_link_options(-fsanitize=${GEOTDOA_SANITIZE})
endif()

# What is installed finds its libraries where the build did. The older kind of search path also
# serves the libraries that those need.
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)
add_link_options(LINKER:--disable-new-dtags)

include(GNUInstallDirs)
find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
include(cmake/library.cmake)

add_subdirectory(core)
if(GEOTDOA_CAPTURE)
    add_subdirectory(capture)
endif()
if(NOT GEOTDOA_STATION_ONLY)
    add_subdirectory(od)
    add_subdirectory(host)
    add_subdirectory(python)
endif()
add_subdirectory(packaging)
if(GEOTDOA_STATION_ONLY)
    return()
endif()
if(GEOTDOA_RIVALS)
    add_subdirectory(bench)
endif()
if(GEOTDOA_TESTS)
    enable_testing()
    add_subdirectory(tests)
endif()
