# Shared with the long run in tests/bench/random, and optimized because the oracle's loops are hot.
add_library(plmr_random_trials STATIC answer.cc constructed_model.cc constructed_trial.cc frozen.cc
            model.cc oracle.cc trial.cc)
target_link_libraries(plmr_random_trials PUBLIC plmr_core PRIVATE openblas lapacke)
