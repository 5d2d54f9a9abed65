# `cpack` in the build folder makes the packages plmr and libplmr-dev.
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The plmr project" CACHE STRING "The packages' maintainer")
set(CPACK_STRIP_FILES ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)

set(CPACK_DEBIAN_PROGRAMS_PACKAGE_NAME plmr)
set(CPACK_DEBIAN_PROGRAMS_PACKAGE_SECTION math)
set(CPACK_DEBIAN_PROGRAMS_DESCRIPTION "The command line plmr, and the gRPC server plmr-server.")
set(CPACK_DEBIAN_PROGRAMS_PACKAGE_SHLIBDEPS ON)
# dpkg-shlibdeps misses what is loaded on demand. libNAME.so.N comes in the package libNAMEN.
get_property(depends GLOBAL PROPERTY PLMR_LOADED_SONAMES)
list(TRANSFORM depends REPLACE "\\.so\\." "")
list(APPEND depends ca-certificates)  # for --tls
list(JOIN depends ", " CPACK_DEBIAN_PROGRAMS_PACKAGE_DEPENDS)

set(CPACK_DEBIAN_LIBRARY_PACKAGE_NAME libplmr-dev)
set(CPACK_DEBIAN_LIBRARY_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_LIBRARY_DESCRIPTION "The C++ library, its headers and its CMake package.")
set(CPACK_DEBIAN_LIBRARY_PACKAGE_DEPENDS
    "libeigen3-dev, libhwy-dev, pkg-config")

include(CPack)
