# The Python package, as the component `python`, which only the wheel and the .deb install. It holds
# its own library and program, so that it needs no other part and always suits them.
file(GLOB sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/host/python/*.c)
add_library(geotdoa_python MODULE ${sources})
target_link_libraries(geotdoa_python PRIVATE geotdoa_host)
target_link_options(geotdoa_python PRIVATE LINKER:--no-undefined
    LINKER:--version-script=${PROJECT_SOURCE_DIR}/host/api/exports.map)
# At -O2 the loops over samples would not be vectorised.
target_compile_options(geotdoa_python PRIVATE -O3)

set(site lib/python3/dist-packages)
set(component COMPONENT python EXCLUDE_FROM_ALL)
configure_file(METADATA.in METADATA @ONLY)
install(TARGETS geotdoa_python geotdoa DESTINATION ${site}/geotdoa ${component})
install(DIRECTORY geotdoa DESTINATION ${site} ${component} PATTERN __pycache__ EXCLUDE)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/METADATA ${PROJECT_SOURCE_DIR}/LICENSE
    DESTINATION ${site}/geotdoa-${PROJECT_VERSION}.dist-info ${component})
