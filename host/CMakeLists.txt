pkg_check_modules(OPENCL IMPORTED_TARGET GLOBAL OpenCL)
# Vendors' toolkits have no OpenCL.pc.
if(NOT TARGET PkgConfig::OPENCL)
    find_package(OpenCL REQUIRED)
    add_library(PkgConfig::OPENCL INTERFACE IMPORTED GLOBAL)
    target_include_directories(PkgConfig::OPENCL INTERFACE ${OpenCL_INCLUDE_DIRS})
    target_link_libraries(PkgConfig::OPENCL INTERFACE ${OpenCL_LIBRARIES})
endif()
pkg_check_modules(CLFFT REQUIRED IMPORTED_TARGET clFFT)
pkg_check_modules(DEFLATE REQUIRED IMPORTED_TARGET libdeflate)

geotdoa_library(geotdoa_correlator opencl correlator)
file(GLOB_RECURSE kernels CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/kernels/*.cl)
file(GLOB programs CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/kernels/programs/*.cl)
geotdoa_embed(geotdoa_correlator kernel_sources.c kernel_ ${PROJECT_SOURCE_DIR}/kernels
    ${programs} INCLUDED ${kernels})
target_compile_definitions(geotdoa_correlator PUBLIC CL_TARGET_OPENCL_VERSION=120)
target_link_libraries(geotdoa_correlator
    PUBLIC geotdoa_core PkgConfig::OPENCL
    PRIVATE PkgConfig::CLFFT PkgConfig::DEFLATE)

geotdoa_library(geotdoa_host results stages diagnose report run simulate bench tools
    EXCEPT tools/attitude tools/point tools/fixes)
geotdoa_embed(geotdoa_host example_network.c example_ ${PROJECT_SOURCE_DIR}/examples
    ${PROJECT_SOURCE_DIR}/examples/network.ini ${PROJECT_SOURCE_DIR}/examples/fleet.ini)
target_link_libraries(geotdoa_host
    PUBLIC geotdoa_correlator geotdoa_dsp geotdoa_od
    PRIVATE PkgConfig::DEFLATE)

file(GLOB pages CONFIGURE_DEPENDS
    report/web/*.html report/web/*.css report/web/*.js report/web/*.svg)
geotdoa_embed(geotdoa_host web_files.c web_ ${CMAKE_CURRENT_SOURCE_DIR}/report/web ${pages})

# The companions use the rest, and only the command line and the tests link them.
foreach(name attitude point fixes)
    geotdoa_library(geotdoa_${name} ../od/${name} tools/${name})
    target_link_libraries(geotdoa_${name} PUBLIC geotdoa_host)
endforeach()

if(GEOTDOA_SERVICE)
    pkg_check_modules(MICROHTTPD REQUIRED IMPORTED_TARGET GLOBAL libmicrohttpd)
    geotdoa_library(geotdoa_service service)
    target_link_libraries(geotdoa_service PUBLIC geotdoa_host geotdoa_link PkgConfig::MICROHTTPD)
endif()

add_subdirectory(api)
add_subdirectory(cli)
