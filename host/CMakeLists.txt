pkg_check_modules(OPENCL REQUIRED IMPORTED_TARGET GLOBAL OpenCL)
pkg_check_modules(CLFFT REQUIRED IMPORTED_TARGET clFFT)
pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET GLOBAL jansson)
pkg_check_modules(DEFLATE REQUIRED IMPORTED_TARGET libdeflate)
pkg_check_modules(MICROHTTPD REQUIRED IMPORTED_TARGET GLOBAL libmicrohttpd)

file(GLOB_RECURSE kernels CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/kernels/*.cl)
list(JOIN kernels "|" kernel_list)
add_custom_command(OUTPUT kernel_sources.c
    COMMAND ${CMAKE_COMMAND} -DOUTPUT=kernel_sources.c -DPREFIX=kernel_
        -DROOT=${PROJECT_SOURCE_DIR}/kernels -DFILES=${kernel_list}
        -P ${PROJECT_SOURCE_DIR}/cmake/embed.cmake
    DEPENDS ${kernels} ${PROJECT_SOURCE_DIR}/cmake/embed.cmake
    VERBATIM)

geotdoa_library(geotdoa_correlator opencl correlator)
target_sources(geotdoa_correlator PRIVATE kernel_sources.c)
target_compile_definitions(geotdoa_correlator PUBLIC CL_TARGET_OPENCL_VERSION=120)
target_link_libraries(geotdoa_correlator
    PUBLIC geotdoa_core PkgConfig::OPENCL
    PRIVATE PkgConfig::CLFFT PkgConfig::DEFLATE)

set(example ${PROJECT_SOURCE_DIR}/examples/network.ini)
add_custom_command(OUTPUT example_network.c
    COMMAND ${CMAKE_COMMAND} -DOUTPUT=example_network.c -DPREFIX=example_
        -DROOT=${PROJECT_SOURCE_DIR}/examples -DFILES=${example}
        -P ${PROJECT_SOURCE_DIR}/cmake/embed.cmake
    DEPENDS ${example} ${PROJECT_SOURCE_DIR}/cmake/embed.cmake
    VERBATIM)

geotdoa_library(geotdoa_host pipeline simulate bench tools)
target_sources(geotdoa_host PRIVATE example_network.c)
target_link_libraries(geotdoa_host
    PUBLIC geotdoa_correlator geotdoa_od PkgConfig::JANSSON
    PRIVATE PkgConfig::DEFLATE)

file(GLOB pages CONFIGURE_DEPENDS web/*.html web/*.css web/*.js web/*.svg)
list(JOIN pages "|" page_list)
add_custom_command(OUTPUT web_files.c
    COMMAND ${CMAKE_COMMAND} -DOUTPUT=web_files.c -DPREFIX=web_
        -DROOT=${CMAKE_CURRENT_SOURCE_DIR}/web -DFILES=${page_list}
        -P ${PROJECT_SOURCE_DIR}/cmake/embed.cmake
    DEPENDS ${pages} ${PROJECT_SOURCE_DIR}/cmake/embed.cmake
    VERBATIM)
target_sources(geotdoa_host PRIVATE web_files.c)

geotdoa_library(geotdoa_service service)
target_link_libraries(geotdoa_service PUBLIC geotdoa_host PkgConfig::MICROHTTPD)

add_subdirectory(cli)
