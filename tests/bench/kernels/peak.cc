// Highway includes this file once for each instruction set.
#include "tests/bench/kernels/peak.h"

#include "core/dense/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "tests/bench/kernels/peak.cc"
#include <hwy/foreach_target.h>

#include "core/dense/lanes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace plmr::HWY_NAMESPACE {

double spin() {
  constexpr int kSums = 12;  // more than the latency times the number of units
  constexpr int kRounds = 20000;
  volatile double opaque = 0.5;
  const Vector half = broadcast(opaque);
  Vector sums[kSums];
  PLMR_UNROLL for (Vector& sum : sums) sum = broadcast(opaque);
  for (int round = 0; round < kRounds; ++round) {
    PLMR_UNROLL for (Vector& sum : sums) sum = hn::MulAdd(sum, half, half);
  }
  PLMR_UNROLL for (const Vector& sum : sums) opaque = sum_lanes(sum);
  return 2.0 * kLanes * kSums * kRounds;
}

const char* target_name() { return hwy::TargetName(HWY_TARGET); }

}  // namespace plmr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace plmr {

double spin_multiply_adds() { return PLMR_DISPATCH(spin)(); }
const char* instruction_set() { return PLMR_DISPATCH(target_name)(); }

}  // namespace plmr
#endif
