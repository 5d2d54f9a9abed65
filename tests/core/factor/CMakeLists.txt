plmr_add_test(factor_test plmr_core openblas)
