pkg_check_modules(GSL REQUIRED IMPORTED_TARGET GLOBAL gsl)

geotdoa_library(geotdoa_od .)
target_link_libraries(geotdoa_od PUBLIC geotdoa_core PkgConfig::GSL)
