// Highway includes this file once for each instruction set.
#include "core/dense/targets.h"
#include "core/factor/kernels.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/factor/solve_kernels.cc"
#include <hwy/foreach_target.h>

#include "core/factor/sweeps-inl.h"

HWY_BEFORE_NAMESPACE();
namespace plmr::sparse::HWY_NAMESPACE {

template <class Value>
auto single_solve() {
  return &solve<Value, float>;
}

template <class Value>
auto double_solve() {
  return &solve<Value, double>;
}

void round_values(double* values, Index count) {
  const hn::Rebind<float, Tag> floats;
  auto* const rounded = reinterpret_cast<char*>(values);
  for (Index i = 0; i < count; i += kLanes) {
    float lanes[kLanes];
    hn::StoreU(hn::DemoteTo(floats, hn::Load(kTag, values + i)), floats, lanes);
    std::memcpy(rounded + i * sizeof(float), lanes, sizeof(lanes));
  }
}

}  // namespace plmr::sparse::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace plmr::sparse {

template <class Value, class Word>
void solve_block(const TriangularFactor<Value>& factor, const BlockSolve<ScalarOf<Value>>& task) {
  if constexpr (std::is_same_v<Word, float>) {
    PLMR_DISPATCH(single_solve<Value>)()(factor, task);
  } else {
    PLMR_DISPATCH(double_solve<Value>)()(factor, task);
  }
}

void round_in_place(double* values, Index count) { PLMR_DISPATCH(round_values)(values, count); }

template void solve_block<double, float>(const TriangularFactor<double>&,
                                         const BlockSolve<double>&);
template void solve_block<double, double>(const TriangularFactor<double>&,
                                          const BlockSolve<double>&);
template void solve_block<Complex, float>(const TriangularFactor<Complex>&,
                                          const BlockSolve<Complex>&);
template void solve_block<Complex, double>(const TriangularFactor<Complex>&,
                                           const BlockSolve<Complex>&);
template void solve_block<DoubleDouble, double>(const TriangularFactor<DoubleDouble>&,
                                                const BlockSolve<double>&);
template void solve_block<ComplexDoubleDouble, double>(const TriangularFactor<ComplexDoubleDouble>&,
                                                       const BlockSolve<Complex>&);

}  // namespace plmr::sparse
#endif
