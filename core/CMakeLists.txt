pkg_check_modules(ERFA REQUIRED IMPORTED_TARGET GLOBAL erfa)
pkg_check_modules(ISAL REQUIRED IMPORTED_TARGET libisal)
pkg_check_modules(ZSTD REQUIRED IMPORTED_TARGET libzstd)
pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET GLOBAL jansson)
pkg_check_modules(ZMQ REQUIRED IMPORTED_TARGET GLOBAL libzmq)

geotdoa_library(geotdoa_core .)
target_link_libraries(geotdoa_core
    PUBLIC PkgConfig::ERFA PkgConfig::JANSSON PkgConfig::ZMQ Threads::Threads m
    PRIVATE PkgConfig::ISAL PkgConfig::ZSTD)
