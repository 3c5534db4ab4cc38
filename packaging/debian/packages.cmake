# The .deb files, for `cpack`. dpkg-shlibdeps adds the libraries that each needs.
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "geotdoa maintainers" CACHE STRING "The packages' Maintainer field")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEB_COMPONENT_INSTALL ON)
# Left to itself, CPack takes a lone component for the whole project.
get_cmake_property(CPACK_COMPONENTS_ALL COMPONENTS)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_PRE_BUILD_SCRIPTS ${CMAKE_CURRENT_LIST_DIR}/compress_pages.cmake)
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "orbits of geostationary satellites by TDOA")

set(CPACK_DEBIAN_CENTRE_PACKAGE_NAME geotdoa)
set(CPACK_DEBIAN_CENTRE_DESCRIPTION
    "The centre: the correlator, the orbit fit, the live service and libgeotdoa.")
set(CPACK_DEBIAN_CENTRE_PACKAGE_DEPENDS "pocl-opencl-icd | opencl-icd, tzdata")
set(CPACK_DEBIAN_CENTRE_PACKAGE_SUGGESTS "zstd")
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS_POLICY ">=")

set(CPACK_DEBIAN_STATION_PACKAGE_NAME geotdoa-capture)
set(CPACK_DEBIAN_STATION_DESCRIPTION
    "A station: takes frames from a receiver, and sends them to the centre.")
set(CPACK_DEBIAN_STATION_PACKAGE_SUGGESTS "gpsd, soapysdr-module-uhd, uhd-host")

set(CPACK_DEBIAN_PYTHON_PACKAGE_NAME python3-geotdoa)
set(CPACK_DEBIAN_PYTHON_DESCRIPTION
    "For Python: correlates arrays, reads result folders and fits orbits.")
set(CPACK_DEBIAN_PYTHON_PACKAGE_DEPENDS
    "${CPACK_DEBIAN_CENTRE_PACKAGE_DEPENDS}, python3 (>= 3.10), python3-numpy, python3-pandas")
set(CPACK_DEBIAN_PYTHON_PACKAGE_SUGGESTS "python3-matplotlib")
set(CPACK_DEBIAN_PYTHON_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_LIST_DIR}/python/prerm)

function(geotdoa_deb_scripts component package units)
    set(scripts "")
    foreach(script postinst prerm)
        set(made ${CMAKE_CURRENT_BINARY_DIR}/${package}/${script})
        configure_file(${CMAKE_CURRENT_FUNCTION_LIST_DIR}/${script}.sh ${made} @ONLY)
        list(APPEND scripts ${made})
    endforeach()
    set(CPACK_DEBIAN_${component}_PACKAGE_CONTROL_EXTRA ${scripts} ${ARGN} PARENT_SCOPE)
endfunction()
geotdoa_deb_scripts(CENTRE geotdoa geotdoa-serve.service ${CMAKE_CURRENT_LIST_DIR}/triggers)
geotdoa_deb_scripts(STATION geotdoa-capture geotdoa-capture@*.service)

include(CPack)
