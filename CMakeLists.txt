cmake_minimum_required(VERSION 3.25)
project(plmr VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "Certified interior eigenpairs of sparse Hermitian problems")

option(PLMR_BUILD_TESTS "Build the tests and benchmarks" ON)
option(PLMR_WERROR "Treat compiler warnings as errors" ON)
option(PLMR_ASSERTIONS "Check the core's invariants while it runs, as the tests do" OFF)
option(PLMR_FUZZ "Link the fuzzers with libFuzzer (use the 'fuzz' preset)" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

add_compile_options(-Wall -Wextra $<$<BOOL:${PLMR_WERROR}>:-Werror>)
if(PLMR_ASSERTIONS)
  add_compile_definitions(PLMR_ASSERTIONS)
endif()

find_program(CCACHE_PROGRAM ccache)
if(CCACHE_PROGRAM AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  # Relative paths let checkouts in different folders share one cache.
  set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} ${CCACHE_PROGRAM})
endif()
find_program(MOLD_PROGRAM mold)
# A conda compiler comes with a linker that suits its libraries.
if(MOLD_PROGRAM AND NOT CMAKE_CXX_COMPILER MATCHES "-conda-")
  add_link_options(-fuse-ld=mold)
endif()

find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)

add_subdirectory(core)
add_subdirectory(proto)
add_subdirectory(server)
add_subdirectory(client)
include(deploy/cmake/install.cmake)
include(deploy/cmake/debian.cmake)
if(PLMR_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
