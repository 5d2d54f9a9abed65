# find_package(plmr) gives the target plmr::core.
include(${CMAKE_CURRENT_LIST_DIR}/plmr-dependencies.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/plmr-targets.cmake)
