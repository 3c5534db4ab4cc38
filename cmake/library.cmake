# A static library of every C file below the given folders (relative to the caller's), but for
# those in the folders named after EXCEPT.
function(geotdoa_library name)
    cmake_parse_arguments(PARSE_ARGV 1 arg "" "" EXCEPT)
    list(TRANSFORM arg_UNPARSED_ARGUMENTS APPEND "/*.c" OUTPUT_VARIABLE patterns)
    file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${patterns})
    foreach(folder IN LISTS arg_EXCEPT)
        file(GLOB_RECURSE left_out CONFIGURE_DEPENDS ./${folder}/*.c ${folder}/*.c)
        list(REMOVE_ITEM sources ${left_out})
    endforeach()
    add_library(${name} STATIC ${sources})
    target_include_directories(${name} PUBLIC ${PROJECT_SOURCE_DIR})
endfunction()

# Compiles the files given after `root` into `target`, as the arrays that embed.cmake describes.
# Those that they include are named after INCLUDED.
function(geotdoa_embed target output prefix root)
    cmake_parse_arguments(PARSE_ARGV 4 arg "" "" INCLUDED)
    list(JOIN arg_UNPARSED_ARGUMENTS "|" files)
    add_custom_command(OUTPUT ${output}
        COMMAND ${CMAKE_COMMAND} -DOUTPUT=${output} -DPREFIX=${prefix} -DROOT=${root}
            -DFILES=${files} -P ${PROJECT_SOURCE_DIR}/cmake/embed.cmake
        DEPENDS ${arg_UNPARSED_ARGUMENTS} ${arg_INCLUDED} ${PROJECT_SOURCE_DIR}/cmake/embed.cmake
        VERBATIM)
    target_sources(${target} PRIVATE ${output})
endfunction()
