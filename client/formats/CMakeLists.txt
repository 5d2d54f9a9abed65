find_package(FastFloat REQUIRED)
find_package(fmt REQUIRED)
find_package(tomlplusplus REQUIRED)

file(GLOB format_sources CONFIGURE_DEPENDS *.cc)
add_library(plmr_formats STATIC ${format_sources})
target_include_directories(plmr_formats PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(plmr_formats PRIVATE FastFloat::fast_float fmt::fmt tomlplusplus::tomlplusplus)
