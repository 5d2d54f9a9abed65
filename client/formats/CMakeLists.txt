find_package(FastFloat REQUIRED)
find_package(fmt REQUIRED)
find_package(Iconv REQUIRED)
find_package(tomlplusplus REQUIRED)
find_package(ZLIB REQUIRED)

file(GLOB_RECURSE format_sources CONFIGURE_DEPENDS *.cc)
# The server's reading of the cgroup's limits depends on nothing else.
add_library(plmr_formats STATIC ${format_sources} ${PROJECT_SOURCE_DIR}/server/base/machine.cc)
target_include_directories(plmr_formats PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(plmr_formats PRIVATE FastFloat::fast_float fmt::fmt Iconv::Iconv
                      tomlplusplus::tomlplusplus ZLIB::ZLIB ${CMAKE_DL_LIBS})

# A library that the further arguments load on demand, under the name that goes with its headers.
function(plmr_load_on_demand library)
  string(TOUPPER ${library} upper)
  find_library(PLMR_${upper}_LIBRARY ${library} REQUIRED)
  execute_process(COMMAND ${CMAKE_OBJDUMP} -p ${PLMR_${upper}_LIBRARY} OUTPUT_VARIABLE headers)
  if(NOT headers MATCHES "SONAME +([^\n]+)")
    message(FATAL_ERROR "${PLMR_${upper}_LIBRARY} is not a shared library")
  endif()
  set_property(SOURCE ${ARGN} APPEND PROPERTY
               COMPILE_DEFINITIONS PLMR_${upper}_SONAME="${CMAKE_MATCH_1}")
  set_property(GLOBAL APPEND PROPERTY PLMR_LOADED_SONAMES ${CMAKE_MATCH_1})
endfunction()
plmr_load_on_demand(archive archive.cc archive_writer.cc)
plmr_load_on_demand(matio matlab.cc)
