plmr_add_test(certify_test plmr_core)
