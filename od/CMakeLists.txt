pkg_check_modules(EXPAT REQUIRED IMPORTED_TARGET GLOBAL expat)

# Those left out belong to the companions of host/CMakeLists.txt.
geotdoa_library(geotdoa_od . EXCEPT attitude point fixes)
target_link_libraries(geotdoa_od PUBLIC geotdoa_core PkgConfig::GSL PRIVATE PkgConfig::EXPAT)
