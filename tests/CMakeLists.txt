pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)
# Debian's own Python comes first: it is the one that sees python3-numpy and python3-pytest.
find_program(GEOTDOA_PYTHON python3 HINTS /usr/bin REQUIRED)

add_subdirectory(emulators)

geotdoa_library(geotdoa_test_support support)
target_link_libraries(geotdoa_test_support PUBLIC geotdoa_attitude geotdoa_service
    geotdoa_capture PkgConfig::CMOCKA)

file(GLOB fuzz_targets CONFIGURE_DEPENDS fuzz/targets/*.c)
add_executable(fuzz-replay fuzz/replay.c ${fuzz_targets})
target_link_libraries(fuzz-replay PRIVATE geotdoa_attitude geotdoa_service
    geotdoa_capture)

# clFFT frees a plan as another type than it was made, and PoCL leaks while it compiles.
# ASan guesses the size of a driver's thread-local storage; a wrong guess crashes the leak check.
# LLVM gives the thread that opens PoCL a signal stack, which ASan would free as its own.
set(environment
    GEOTDOA=$<TARGET_FILE:geotdoa>
    GEOTDOA_SANITIZE=${GEOTDOA_SANITIZE}
    GEOTDOA_SOURCE=${PROJECT_SOURCE_DIR}
    ASAN_OPTIONS=new_delete_type_mismatch=0:intercept_tls_get_addr=0:use_sigaltstack=0:exitcode=99
    UBSAN_OPTIONS=print_stacktrace=1:exitcode=99
    LSAN_OPTIONS=suppressions=${CMAKE_CURRENT_SOURCE_DIR}/leaks.supp:print_suppressions=0
    TSAN_OPTIONS=suppressions=${CMAKE_CURRENT_SOURCE_DIR}/threads.supp:exitcode=99
    PYTHONDONTWRITEBYTECODE=1)

# SUBJECT/test_NAME.c or .py is the test SUBJECT.NAME.
file(GLOB_RECURSE tests CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} test_*.c test_*.py)
# Oclgrind is the kernels' own sanitizer, and nothing is gained by putting it under another.
# Python could load a sanitized library only by LD_PRELOAD, under which the program hangs at exit.
if(GEOTDOA_SANITIZE STREQUAL thread)
    list(FILTER tests INCLUDE REGEX "^(link/|e2e/test_(serve|monitor))")
elseif(GEOTDOA_SANITIZE)
    list(REMOVE_ITEM tests e2e/test_drivers.py e2e/test_python.py correlator/test_oclgrind.c)
endif()
foreach(file IN LISTS tests)
    string(REGEX REPLACE "/test_(.*)\\.(c|py)$" ".\\1" name ${file})
    if(file MATCHES "\\.c$")
        add_executable(test.${name} ${file})
        target_link_libraries(test.${name} PRIVATE geotdoa_test_support)
        set_target_properties(test.${name} PROPERTIES
            RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
        add_test(NAME ${name} COMMAND test.${name})
    else()
        add_test(NAME ${name} COMMAND ${GEOTDOA_PYTHON} -m pytest -q -rs -p no:cacheprovider
            ${CMAKE_CURRENT_SOURCE_DIR}/${file})
    endif()
    set_tests_properties(${name} PROPERTIES ENVIRONMENT "${environment}" TIMEOUT 900
        LABELS "quick;both")
    # Only one process at a time compiles into a cache. These compile many kernels of their own.
    if(name MATCHES "^correlator\\.(search|short_cuts|track)$")
        set(cache ${PROJECT_SOURCE_DIR}/build/test-cache/correlator)
        set_property(TEST ${name} APPEND PROPERTY ENVIRONMENT
            XDG_CACHE_HOME=${cache} POCL_CACHE_DIR=${cache}/pocl GEOTDOA_TEST_OWN_CACHE=1)
        set_property(TEST ${name} PROPERTY RESOURCE_LOCK correlator-cache)
    endif()
endforeach()

if(TARGET test.api.calls)
    target_link_libraries(test.api.calls PRIVATE geotdoa_shared)
endif()

set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS slow.txt)
file(STRINGS slow.txt slow_tests REGEX "^[a-z]")
foreach(line IN LISTS slow_tests)
    separate_arguments(fields UNIX_COMMAND ${line})
    list(POP_FRONT fields name seconds build)
    if(TEST ${name} OR NOT GEOTDOA_SANITIZE)
        set_tests_properties(${name} PROPERTIES COST ${seconds} LABELS "slow;${build}")
    endif()
endforeach()

# Optional, as Debian has no Orekit; docs/design/testing.md says how to run it.
if(DEFINED ENV{GEOTDOA_OREKIT})
    add_test(NAME orekit.messages COMMAND ${GEOTDOA_PYTHON} -m pytest -q -s -p no:cacheprovider
        ${CMAKE_CURRENT_SOURCE_DIR}/orekit/check_messages.py)
    set_tests_properties(orekit.messages PROPERTIES ENVIRONMENT
        "${environment};PYTHONPATH=${CMAKE_CURRENT_SOURCE_DIR}/e2e;GEOTDOA_OREKIT=$ENV{GEOTDOA_OREKIT}")
endif()
