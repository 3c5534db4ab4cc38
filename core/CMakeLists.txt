pkg_check_modules(ERFA REQUIRED IMPORTED_TARGET GLOBAL erfa)
pkg_check_modules(ISAL REQUIRED IMPORTED_TARGET libisal)
pkg_check_modules(ZSTD REQUIRED IMPORTED_TARGET libzstd)
pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET GLOBAL jansson)
pkg_check_modules(UTF8PROC REQUIRED IMPORTED_TARGET libutf8proc)

geotdoa_library(geotdoa_core . EXCEPT link dsp)
target_link_libraries(geotdoa_core
    PUBLIC PkgConfig::ERFA PkgConfig::JANSSON Threads::Threads m
    PRIVATE PkgConfig::ISAL PkgConfig::ZSTD PkgConfig::UTF8PROC)

# A station alone reads neither compressed text nor tar files, and filters nothing.
if(NOT GEOTDOA_STATION_ONLY)
    pkg_check_modules(LIBARCHIVE REQUIRED IMPORTED_TARGET GLOBAL libarchive)
    target_link_libraries(geotdoa_core PRIVATE PkgConfig::LIBARCHIVE)
    target_compile_definitions(geotdoa_core PRIVATE GEOTDOA_LIBARCHIVE)

    pkg_check_modules(GSL REQUIRED IMPORTED_TARGET GLOBAL gsl)
    geotdoa_library(geotdoa_dsp dsp)
    target_link_libraries(geotdoa_dsp PUBLIC geotdoa_core PkgConfig::GSL)
endif()

if(GEOTDOA_SERVICE OR GEOTDOA_CAPTURE)
    pkg_check_modules(ZMQ REQUIRED IMPORTED_TARGET GLOBAL libzmq)
    geotdoa_library(geotdoa_link link)
    target_link_libraries(geotdoa_link PUBLIC geotdoa_core PkgConfig::ZMQ)
endif()
