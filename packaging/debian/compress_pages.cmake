# Script for cpack: Debian keeps man pages compressed.
file(GLOB pages ${CPACK_TEMPORARY_DIRECTORY}/*/usr/share/man/man1/*.1)
execute_process(COMMAND gzip -9n ${pages} RESULT_VARIABLE status)
if(NOT pages OR status)
    message(FATAL_ERROR "could not compress the man pages")
endif()
