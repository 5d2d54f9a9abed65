add_executable(plmr_bench_kernels main.cc peak.cc)
target_link_libraries(plmr_bench_kernels PRIVATE plmr_core)
set_target_properties(plmr_bench_kernels PROPERTIES
  RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
