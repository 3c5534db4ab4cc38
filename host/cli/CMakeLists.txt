# commands/NAME.c defines command_NAME; the list of them all is written here.
file(GLOB commands CONFIGURE_DEPENDS commands/*.c)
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
add_executable(geotdoa ${sources} ${commands} ${CMAKE_CURRENT_BINARY_DIR}/command_list.c)
target_link_libraries(geotdoa PRIVATE geotdoa_service)
