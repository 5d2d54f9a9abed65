# The libraries that plmr::core links, found in the same way by its build and by its users.
find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
# Eigen 3.4 and 5 both serve, but each refuses a request that the other would meet.
find_package(Eigen3 REQUIRED NO_MODULE)
if(Eigen3_VERSION VERSION_LESS 3.4)
  message(FATAL_ERROR "plmr needs Eigen 3.4 or later, and found ${Eigen3_VERSION}")
endif()
pkg_check_modules(PLMR_HIGHWAY REQUIRED QUIET IMPORTED_TARGET libhwy)
