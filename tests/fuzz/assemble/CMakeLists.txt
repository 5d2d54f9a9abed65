set(fuzzed core/messages.cc core/problem/assemble.cc core/sparse/one_norm.cc)
list(TRANSFORM fuzzed PREPEND ${PROJECT_SOURCE_DIR}/)
plmr_add_core_fuzzer(assemble_fuzzer ${fuzzed})
