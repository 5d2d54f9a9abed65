file(GLOB format_sources CONFIGURE_DEPENDS *.cc)
add_library(plmr_formats STATIC ${format_sources})
target_include_directories(plmr_formats PUBLIC ${PROJECT_SOURCE_DIR})
