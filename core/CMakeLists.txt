include(${PROJECT_SOURCE_DIR}/deploy/cmake/plmr-dependencies.cmake)

file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS *.cc)
list(FILTER core_sources EXCLUDE REGEX "/factor/ranks/helper/")
add_library(plmr_core STATIC ${core_sources})
add_library(plmr::core ALIAS plmr_core)
target_compile_features(plmr_core PUBLIC cxx_std_20)
# Without it every complex product goes through a library call that handles infinities.
target_compile_options(plmr_core PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fcx-fortran-rules>)
# Users may link it into a shared library, such as a Python extension, at no cost in inlining.
set_target_properties(plmr_core PROPERTIES EXPORT_NAME core POSITION_INDEPENDENT_CODE ON)
target_compile_options(plmr_core PRIVATE -fno-semantic-interposition)
target_include_directories(plmr_core PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>)
target_link_libraries(plmr_core
  PUBLIC Threads::Threads Eigen3::Eigen
  PRIVATE PkgConfig::PLMR_HIGHWAY)
# These checks keep every inlined vector in memory, and the file then takes over ten minutes to
# compile. Addresses and arithmetic are still checked.
if(CMAKE_CXX_FLAGS MATCHES "address,undefined")
  set_source_files_properties(factor/solve_kernels.cc PROPERTIES COMPILE_OPTIONS
    "-fno-sanitize-address-use-after-scope;-fno-sanitize=null,alignment,object-size,pointer-overflow")
endif()

# The helper for factors on MPI ranks. Only it links MUMPS and MPI, and everything else runs without.
find_path(PLMR_MUMPS_HEADERS dmumps_c.h)
find_library(PLMR_MUMPS_LIBRARY dmumps)
if(PLMR_MUMPS_HEADERS AND PLMR_MUMPS_LIBRARY AND NOT CMAKE_CXX_COMPILER MATCHES "-conda-")
  find_package(MPI QUIET COMPONENTS C)
endif()
if(MPI_C_FOUND)
  add_executable(plmr-mumps factor/ranks/helper/main.cc)
  target_compile_definitions(plmr-mumps PRIVATE OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX)
  target_include_directories(plmr-mumps PRIVATE ${PROJECT_SOURCE_DIR} ${PLMR_MUMPS_HEADERS})
  target_link_libraries(plmr-mumps PRIVATE ${PLMR_MUMPS_LIBRARY} MPI::MPI_C Threads::Threads)
  install(TARGETS plmr-mumps COMPONENT mpi)
  set(CPACK_DEBIAN_MPI_PACKAGE_NAME plmr-mpi PARENT_SCOPE)
  set(CPACK_DEBIAN_MPI_DESCRIPTION "The helper plmr-mumps, for factors on MPI ranks." PARENT_SCOPE)
  set(CPACK_DEBIAN_MPI_PACKAGE_SHLIBDEPS ON PARENT_SCOPE)
  set(CPACK_DEBIAN_MPI_PACKAGE_DEPENDS mpi-default-bin PARENT_SCOPE)
else()
  message(STATUS "MUMPS or MPI was not found, so plmr-mumps is left out")
endif()
