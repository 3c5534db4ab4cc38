# The fuzzer's own small build, for clang: the parsers alone, with no OpenCL. run.py drives it.
cmake_minimum_required(VERSION 3.18)
project(geotdoa_fuzz LANGUAGES C)

find_package(PkgConfig REQUIRED)
pkg_check_modules(LIBRARIES REQUIRED IMPORTED_TARGET erfa gsl jansson libisal libzmq libzstd
    libarchive libutf8proc expat)

get_filename_component(root ${PROJECT_SOURCE_DIR}/../.. ABSOLUTE)
set(sanitizers address,undefined,float-cast-overflow)
add_compile_options(-std=c17 -O1 -gline-tables-only -ffp-contract=off -fno-sanitize-recover=all
    -fsanitize=fuzzer-no-link,${sanitizers})
add_compile_definitions(_GNU_SOURCE _FILE_OFFSET_BITS=64 GEOTDOA_VERSION="fuzz" GEOTDOA_LIBARCHIVE)
include_directories(${root})

set(patterns core/*.c od/math/*.c od/earth/*.c od/formats/*.c od/motion/*.c od/sgp4/*.c
    od/attitude/igrf*.c capture/time/tsip_*.c capture/time/pulse.c host/tools/import/run_file.c
    host/results/*.c od/network/*.c od/history/*.c od/joint/*.c od/observe/*.c od/estimate/*.c
    host/stages/orbit/summary_file.c host/stages/orbit/clocks_file.c)
list(TRANSFORM patterns PREPEND ${root}/)
file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${patterns})
add_library(parsers STATIC ${sources})
target_link_libraries(parsers PUBLIC PkgConfig::LIBRARIES m)

file(GLOB targets CONFIGURE_DEPENDS targets/*.c)
add_executable(fuzz ${targets})
target_link_libraries(fuzz PRIVATE parsers)
target_link_options(fuzz PRIVATE -fsanitize=fuzzer,${sanitizers})
