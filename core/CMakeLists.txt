find_package(Eigen3 3.4 REQUIRED NO_MODULE)
pkg_check_modules(HIGHWAY REQUIRED IMPORTED_TARGET libhwy)
pkg_check_modules(OPENBLAS REQUIRED IMPORTED_TARGET openblas)
find_library(AMD_LIBRARY amd REQUIRED)
find_library(CXSPARSE_LIBRARY cxsparse REQUIRED)
find_library(METIS_LIBRARY metis REQUIRED)

file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS *.cc)
add_library(plmr_core STATIC ${core_sources})
add_library(plmr::core ALIAS plmr_core)
target_compile_features(plmr_core PUBLIC cxx_std_20)
# Without it every complex product goes through a library call that handles infinities.
target_compile_options(plmr_core PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fcx-fortran-rules>)
target_include_directories(plmr_core PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>)
target_link_libraries(plmr_core
  PUBLIC Threads::Threads Eigen3::Eigen
  PRIVATE PkgConfig::HIGHWAY PkgConfig::OPENBLAS ${AMD_LIBRARY} ${CXSPARSE_LIBRARY}
          ${METIS_LIBRARY})
