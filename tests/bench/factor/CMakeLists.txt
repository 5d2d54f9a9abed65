add_executable(factor_bench factor_bench.cc)
target_link_libraries(factor_bench PRIVATE plmr_core)
add_executable(tree_bench tree_bench.cc)
target_link_libraries(tree_bench PRIVATE plmr_core plmr_formats)
set_target_properties(factor_bench tree_bench PROPERTIES
  RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
