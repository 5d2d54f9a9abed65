include(${PROJECT_SOURCE_DIR}/deploy/cmake/plmr-dependencies.cmake)

file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS *.cc)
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
