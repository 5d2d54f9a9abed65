# matio writes the MATLAB 7.3 samples, which SciPy cannot.
plmr_add_test(formats_test plmr_formats matio)
