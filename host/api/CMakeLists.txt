file(GLOB sources CONFIGURE_DEPENDS *.c)
add_library(geotdoa_shared SHARED ${sources})
target_link_libraries(geotdoa_shared PRIVATE geotdoa_correlator geotdoa_od)
target_include_directories(geotdoa_shared INTERFACE .)
target_link_options(geotdoa_shared PRIVATE
    LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
# Raise the soname whenever a struct of geotdoa.h changes.
set_target_properties(geotdoa_shared PROPERTIES
    OUTPUT_NAME geotdoa
    SOVERSION 1
    VERSION ${PROJECT_VERSION}
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib
    LINK_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/exports.map)

# Relative to itself, so that it holds under any prefix.
file(RELATIVE_PATH up_to_prefix ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_PREFIX})
file(RELATIVE_PATH include_from_prefix ${CMAKE_INSTALL_PREFIX} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
string(REGEX REPLACE "/$" "" up_to_prefix ${up_to_prefix})
configure_file(geotdoa.pc.in geotdoa.pc @ONLY)

install(TARGETS geotdoa_shared COMPONENT centre)
install(FILES geotdoa.h TYPE INCLUDE COMPONENT centre)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/geotdoa.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig
    COMPONENT centre)

# Built here so that it is checked with the rest; the tests build it as a user does.
if(GEOTDOA_TESTS)
    add_executable(example-library ${PROJECT_SOURCE_DIR}/examples/library.c)
    target_link_libraries(example-library PRIVATE geotdoa_shared m)
    set_target_properties(example-library PROPERTIES
        RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
endif()
