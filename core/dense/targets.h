#pragma once

// The instruction sets that kernels are compiled for: AVX-512, AVX2 and the baseline. Include this
// before any Highway header. The others would add build time, or have no fixed vector length.
#define HWY_DISABLED_TARGETS \
  (HWY_SSSE3 | HWY_SSE4 | HWY_AVX3_DL | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)
