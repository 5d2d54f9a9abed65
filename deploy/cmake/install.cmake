# Two components: "programs" to solve and to serve, and "library" for find_package(plmr).
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

install(TARGETS plmr plmr-server COMPONENT programs)
install(DIRECTORY proto/plmr DESTINATION ${CMAKE_INSTALL_DATADIR}/plmr/proto COMPONENT programs)
install(FILES deploy/plmr-server.service DESTINATION lib/systemd/system COMPONENT programs)
install(DIRECTORY docs TYPE DOC COMPONENT programs)
install(FILES README.md TYPE DOC COMPONENT programs OPTIONAL)

# The headers name one another from the project's root, which becomes include/plmr.
set(header_root ${CMAKE_INSTALL_INCLUDEDIR}/plmr)
install(TARGETS plmr_core EXPORT plmr-targets COMPONENT library
        INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR} ${header_root})
install(FILES core/plmr.h DESTINATION ${header_root} COMPONENT library)

# The public headers are these and all that they include.
set(unread core/plmr.h core/function/formula.h)
set(public_headers)
while(unread)
  list(POP_FRONT unread header)
  if(NOT header IN_LIST public_headers)
    list(APPEND public_headers ${header})
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${header})
    file(STRINGS ${header} included REGEX "^#include \"core/")
    list(TRANSFORM included REPLACE "^#include \"([^\"]+)\".*" "\\1")
    list(APPEND unread ${included})
  endif()
endwhile()
list(REMOVE_ITEM public_headers core/plmr.h)
foreach(header IN LISTS public_headers)
  get_filename_component(folder ${header} DIRECTORY)
  install(FILES ${header} DESTINATION ${header_root}/${folder} COMPONENT library)
endforeach()

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/plmr)
install(EXPORT plmr-targets NAMESPACE plmr:: DESTINATION ${package_folder} COMPONENT library)
write_basic_package_version_file(plmr-config-version.cmake COMPATIBILITY SameMajorVersion)
install(FILES deploy/cmake/plmr-config.cmake deploy/cmake/plmr-dependencies.cmake
              ${PROJECT_BINARY_DIR}/plmr-config-version.cmake
        DESTINATION ${package_folder} COMPONENT library)
