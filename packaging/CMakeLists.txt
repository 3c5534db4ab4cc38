# What is installed, as the components `centre` and `station`, which share no file. The library's
# own files are listed in host/api/.
add_library(geotdoa_manual STATIC manual/manual.c manual/page.c manual/completion.c)
target_link_libraries(geotdoa_manual PUBLIC geotdoa_core)
geotdoa_embed(geotdoa_manual complete.c manual_ ${CMAKE_CURRENT_SOURCE_DIR}/manual
    ${CMAKE_CURRENT_SOURCE_DIR}/manual/complete.sh)

# A program with its documents. `describer` is the library that knows its options.
function(geotdoa_install program component describer)
    install(TARGETS ${program} COMPONENT ${component})
    set(documents ${CMAKE_INSTALL_DATADIR}/doc/${program})
    install(DIRECTORY ../docs ../examples DESTINATION ${documents} COMPONENT ${component}
        PATTERN __pycache__ EXCLUDE PATTERN live.sh EXCLUDE)
    install(FILES ../README.md DESTINATION ${documents} COMPONENT ${component})
    install(FILES ../LICENSE DESTINATION ${documents} RENAME copyright COMPONENT ${component})
    # The manual is written by a program, which a build for another machine cannot run.
    if(CMAKE_CROSSCOMPILING)
        return()
    endif()
    set(folder ${CMAKE_CURRENT_BINARY_DIR}/${component})
    add_executable(manual-${component} manual/${component}.c)
    target_link_libraries(manual-${component} PRIVATE geotdoa_manual ${describer})
    set_target_properties(manual-${component} PROPERTIES
        RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
    add_custom_command(OUTPUT ${folder}/completions/${program}
        COMMAND ${CMAKE_COMMAND} -E rm -rf ${folder}
        COMMAND manual-${component} ${folder}
        DEPENDS manual-${component}
        VERBATIM)
    add_custom_target(${component}-pages ALL DEPENDS ${folder}/completions/${program})
    install(DIRECTORY ${folder}/man1 TYPE MAN COMPONENT ${component})
    install(DIRECTORY ${folder}/completions DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion
        COMPONENT ${component})
endfunction()

# systemd and udev look in lib/, whatever the folder of libraries is called.
function(geotdoa_install_unit program component unit)
    install(FILES systemd/${unit} DESTINATION lib/systemd/system COMPONENT ${component})
    install(FILES systemd/geotdoa.sysusers DESTINATION lib/sysusers.d RENAME ${program}.conf
        COMPONENT ${component})
endfunction()

if(NOT GEOTDOA_STATION_ONLY)
    geotdoa_install(geotdoa centre geotdoa_commands)
    if(GEOTDOA_SERVICE)
        geotdoa_install_unit(geotdoa centre geotdoa-serve.service)
        install(DIRECTORY prometheus DESTINATION ${CMAKE_INSTALL_DATADIR}/doc/geotdoa/packaging
            COMPONENT centre)
    endif()
endif()
if(GEOTDOA_CAPTURE)
    geotdoa_install(geotdoa-capture station geotdoa_capture_help)
    geotdoa_install_unit(geotdoa-capture station geotdoa-capture@.service)
    install(FILES udev/60-geotdoa.rules DESTINATION lib/udev/rules.d COMPONENT station)
endif()

include(debian/packages.cmake)
