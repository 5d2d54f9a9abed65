plmr_add_test(factor_test plmr_core openblas)
target_compile_definitions(factor_test PRIVATE
  PLMR_MUMPS_HELPER="${PROJECT_BINARY_DIR}/bin/plmr-mumps")
if(TARGET plmr-mumps)
  add_dependencies(factor_test plmr-mumps)
endif()
