add_executable(random_problems main.cc)
target_link_libraries(random_problems PRIVATE plmr_random_trials)
set_target_properties(random_problems PROPERTIES RUNTIME_OUTPUT_DIRECTORY
                      ${PROJECT_BINARY_DIR}/bench)
