file(GLOB fuzzed CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/core/function/*.cc)
plmr_add_core_fuzzer(expression_fuzzer ${fuzzed} ${PROJECT_SOURCE_DIR}/core/messages.cc)
