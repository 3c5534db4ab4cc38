add_executable(bench-link ${CMAKE_CURRENT_LIST_DIR}/link.c ${PROJECT_SOURCE_DIR}/tests/support/relay.c)
target_link_libraries(bench-link PRIVATE geotdoa_service geotdoa_capture)
