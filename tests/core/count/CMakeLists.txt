plmr_add_test(count_test plmr_core)
