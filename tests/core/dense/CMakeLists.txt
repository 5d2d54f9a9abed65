plmr_add_test(dense_test plmr_core)
