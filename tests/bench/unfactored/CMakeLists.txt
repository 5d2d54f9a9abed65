add_executable(random_ends random_ends.cc)
target_link_libraries(random_ends PRIVATE plmr_random_trials)
set_target_properties(random_ends PROPERTIES RUNTIME_OUTPUT_DIRECTORY
                      ${PROJECT_BINARY_DIR}/bench)
