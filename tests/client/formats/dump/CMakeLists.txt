add_executable(dump_problem dump_problem.cc)
target_compile_options(dump_problem PRIVATE -O0)
target_link_libraries(dump_problem PRIVATE plmr_formats)
set_target_properties(dump_problem PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
