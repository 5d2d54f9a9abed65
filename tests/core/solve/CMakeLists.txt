plmr_add_test(solve_test plmr_core)
