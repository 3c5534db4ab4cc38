add_executable(geotdoa-cuda ${CMAKE_CURRENT_LIST_DIR}/gpu/main.c)
target_link_libraries(geotdoa-cuda PRIVATE geotdoa_host ${CMAKE_DL_LIBS})
