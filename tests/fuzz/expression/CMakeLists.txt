plmr_add_fuzzer(expression_fuzzer fuzzer.cc plmr_core)
