cmake_minimum_required(VERSION 3.18)
project(geotdoa VERSION 0.1.0 LANGUAGES C)

option(GEOTDOA_TESTS "Build the tests" OFF)
option(GEOTDOA_RIVALS "Build the benchmark's FFTW rivals" OFF)
option(GEOTDOA_WERROR "Treat warnings as errors" OFF)
set(GEOTDOA_SANITIZE "" CACHE STRING "Value for -fsanitize=, such as address,undefined")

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
add_compile_definitions(_GNU_SOURCE _FILE_OFFSET_BITS=64 GEOTDOA_VERSION="${PROJECT_VERSION}")
if(GEOTDOA_WERROR)
    add_compile_options(-Werror)
endif()
if(GEOTDOA_SANITIZE)
    add_compile_options(-g -fsanitize=${GEOTDOA_SANITIZE} -fno-sanitize-recover=all
        -fno-omit-frame-pointer)
    add_link_options(-fsanitize=${GEOTDOA_SANITIZE})
endif()

find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
include(cmake/library.cmake)

add_subdirectory(core)
add_subdirectory(od)
add_subdirectory(host)
if(GEOTDOA_RIVALS)
    add_subdirectory(bench)
endif()
if(GEOTDOA_TESTS)
    enable_testing()
    add_subdirectory(tests)
endif()
