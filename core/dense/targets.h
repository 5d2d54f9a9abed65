#pragma once

// Kernels are compiled for AVX-512, AVX2 and the baseline. Include this before any Highway header.
// The other targets would add build time, or have no fixed vector length.
#define HWY_DISABLED_TARGETS \
  (HWY_SSSE3 | HWY_SSE4 | HWY_AVX3_DL | HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV)

// The version of a function for the instruction set in use. It stands in for Highway's own choice,
// whose shared library spends milliseconds calibrating a timer whenever a program starts.
#define PLMR_DISPATCH(function)                                                   \
  plmr::choose_version(&HWY_STATIC_DISPATCH(function), HWY_CHOOSE_AVX2(function), \
                       HWY_CHOOSE_AVX3(function))

#include <atomic>
#include <type_traits>

namespace plmr {

enum class InstructionSet { kBaseline, kAvx2, kAvx512 };

InstructionSet best_instruction_set();

// The best one, unless a test lowers it to reach the other versions.
extern std::atomic<InstructionSet> instruction_set_in_use;

template <class Function>
Function* choose_version(Function* baseline, std::type_identity_t<Function*> avx2,
                         std::type_identity_t<Function*> avx512) {
  const InstructionSet in_use = instruction_set_in_use.load(std::memory_order_relaxed);
  if (in_use >= InstructionSet::kAvx512 && avx512 != nullptr) return avx512;
  if (in_use >= InstructionSet::kAvx2 && avx2 != nullptr) return avx2;
  return baseline;
}

}  // namespace plmr
