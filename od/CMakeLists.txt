pkg_check_modules(EXPAT REQUIRED IMPORTED_TARGET GLOBAL expat)

# Those left out belong to the companions of host/CMakeLists.txt.
geotdoa_library(geotdoa_od . EXCEPT attitude point fixes)
target_link_libraries(geotdoa_od PUBLIC geotdoa_core PkgConfig::GSL PRIVATE PkgConfig::EXPAT)
# A large network's fit spends its time in their loops, which -O2 leaves scalar.
set_source_files_properties(math/matrix.c observe/wander.c observe/tdoa_scan.c PROPERTIES
    COMPILE_OPTIONS $<$<CONFIG:Release>:-O3>)
