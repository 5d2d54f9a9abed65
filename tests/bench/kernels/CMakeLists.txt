add_executable(plmr_bench_kernels main.cc peak.cc)
target_link_libraries(plmr_bench_kernels PRIVATE plmr_core)
set_target_properties(plmr_bench_kernels PROPERTIES
  RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)

# Built only on request, since Eigen's decompositions take a minute to compile.
add_executable(plmr_bench_small EXCLUDE_FROM_ALL small_bench.cc)
target_link_libraries(plmr_bench_small PRIVATE plmr_core lapacke openblas)
set_target_properties(plmr_bench_small PROPERTIES
  RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
