pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET fftw3f)

add_executable(geotdoa-rival rival/main.c rival/plain.c rival/tuned.c rival/steps.c)
target_link_libraries(geotdoa-rival PRIVATE geotdoa_host PkgConfig::FFTW)
# A rival runs only where it was built, so it gets all that the compiler can do for this machine.
set_source_files_properties(rival/plain.c rival/tuned.c rival/steps.c PROPERTIES
    COMPILE_OPTIONS "-O3;-march=native;-ffast-math;-ffp-contract=fast")

file(GLOB others CONFIGURE_DEPENDS *.cmake)
foreach(file IN LISTS others)
    include(${file})
endforeach()
