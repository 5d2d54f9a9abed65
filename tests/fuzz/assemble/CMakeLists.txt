plmr_add_fuzzer(assemble_fuzzer fuzzer.cc plmr_core)
