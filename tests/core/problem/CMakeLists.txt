plmr_add_test(problem_test plmr_core)
