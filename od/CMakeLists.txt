pkg_check_modules(EXPAT REQUIRED IMPORTED_TARGET GLOBAL expat)

geotdoa_library(geotdoa_od .)
target_link_libraries(geotdoa_od PUBLIC geotdoa_core PkgConfig::GSL PRIVATE PkgConfig::EXPAT)
