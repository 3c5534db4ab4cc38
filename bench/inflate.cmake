pkg_check_modules(INFLATERS REQUIRED IMPORTED_TARGET libdeflate libisal)
add_executable(bench-inflate ${CMAKE_CURRENT_LIST_DIR}/inflate.c)
target_link_libraries(bench-inflate PRIVATE geotdoa_core PkgConfig::INFLATERS)
