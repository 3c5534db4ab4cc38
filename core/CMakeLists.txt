pkg_check_modules(ERFA REQUIRED IMPORTED_TARGET GLOBAL erfa)
pkg_check_modules(DEFLATE REQUIRED IMPORTED_TARGET libdeflate)
pkg_check_modules(ZSTD REQUIRED IMPORTED_TARGET libzstd)

geotdoa_library(geotdoa_core .)
target_link_libraries(geotdoa_core
    PUBLIC PkgConfig::ERFA Threads::Threads m
    PRIVATE PkgConfig::DEFLATE PkgConfig::ZSTD)
