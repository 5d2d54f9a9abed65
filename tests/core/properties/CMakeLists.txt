plmr_add_test(properties_test plmr_random_trials)
target_compile_definitions(properties_test PRIVATE
                           PLMR_FROZEN_FOLDER="${CMAKE_CURRENT_SOURCE_DIR}/frozen")
