# commands/NAME.c defines command_NAME; the list of them all is written here.
file(GLOB commands CONFIGURE_DEPENDS commands/*.c)
if(NOT GEOTDOA_SERVICE)
    list(FILTER commands EXCLUDE REGEX "/(serve|keygen)\\.c$")
endif()
set(declarations "")
set(entries "")
foreach(file IN LISTS commands)
    get_filename_component(name ${file} NAME_WE)
    string(APPEND declarations "extern const struct command command_${name};\n")
    string(APPEND entries "&command_${name}, ")
endforeach()
file(CONFIGURE OUTPUT command_list.c CONTENT "#include \"host/cli/command.h\"
${declarations}const struct command *const command_list[] = {${entries}NULL};\n")

file(GLOB sources CONFIGURE_DEPENDS *.c)
list(FILTER sources EXCLUDE REGEX "/main\\.c$")
add_library(geotdoa_commands STATIC ${sources} ${commands}
    ${CMAKE_CURRENT_BINARY_DIR}/command_list.c)
target_link_libraries(geotdoa_commands PUBLIC geotdoa_host geotdoa_attitude geotdoa_point
    geotdoa_fixes $<TARGET_NAME_IF_EXISTS:geotdoa_service>)

add_executable(geotdoa main.c)
target_link_libraries(geotdoa PRIVATE geotdoa_commands)
