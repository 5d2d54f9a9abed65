find_package(GTest REQUIRED)

# One test program from every .cc file of the calling folder, linked with the other arguments.
function(plmr_add_test name)
  file(GLOB sources CONFIGURE_DEPENDS *.cc)
  add_executable(${name} ${sources})
  # Tests spend their time in the libraries, so optimizing them only slows the build.
  target_compile_options(${name} PRIVATE -O0)
  target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR})
  target_link_libraries(${name} PRIVATE GTest::gtest_main GTest::gmock ${ARGN})
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  add_test(NAME ${name} COMMAND ${name})
endfunction()

# A libFuzzer program from one file, linked with the other arguments. Other builds only compile the
# file, which keeps it in step with the code that it calls.
add_custom_target(fuzzers)
function(plmr_add_fuzzer name source)
  if(PLMR_FUZZ)
    add_executable(${name} ${source})
    target_link_options(${name} PRIVATE -fsanitize=fuzzer)
    add_dependencies(fuzzers ${name})
  else()
    add_library(${name} OBJECT ${source})
    target_compile_options(${name} PRIVATE -O0)
  endif()
  target_link_libraries(${name} PRIVATE ${ARGN})
endfunction()

# The same from the folder's fuzzer.cc and the given files of the core, as instrumenting the core's
# kernels for coverage would take a quarter of an hour.
function(plmr_add_core_fuzzer name)
  plmr_add_fuzzer(${name} fuzzer.cc)
  target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR})
  if(PLMR_FUZZ)
    target_sources(${name} PRIVATE ${ARGN})
  endif()
endfunction()

file(GLOB_RECURSE folder_lists CONFIGURE_DEPENDS */CMakeLists.txt)
list(REMOVE_ITEM folder_lists ${CMAKE_CURRENT_LIST_FILE})
foreach(folder_list IN LISTS folder_lists)
  get_filename_component(folder ${folder_list} DIRECTORY)
  add_subdirectory(${folder})
endforeach()
