// Highway includes this file once for each instruction set.
#include "core/dense/primitives.h"

#include "core/dense/targets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/dense/primitives.cc"
#include <hwy/foreach_target.h>

#include "core/dense/columns-inl.h"
#include "core/dense/combinations-inl.h"
#include "core/dense/inner_products-inl.h"
#include "core/dense/reflections-inl.h"
#include "core/dense/secular-inl.h"

HWY_BEFORE_NAMESPACE();
namespace plmr::HWY_NAMESPACE {

template <class Scalar>
constexpr Primitives<Scalar> kPrimitives = {
    .adjoint_multiply = adjoint_multiply,
    .multiply = multiply<Scalar>,
    .multiply_in_place = multiply_in_place<Scalar>,
    .scale = scale<Scalar, false>,
    .add_scaled = scale<Scalar, true>,
    .weigh = weigh<Scalar>,
    .fold = fold<Scalar>,
    .real_dot = real_dot<Scalar>,
    .weighted_squares = weighted_squares<Scalar>,
    .tridiagonalize = tridiagonalize<Scalar>,
    .reflect_rows = reflect_rows<Scalar>,
    .secular_roots = secular_roots,
    .secular_vectors = secular_vectors,
};

const Primitives<double>* real_primitives() { return &kPrimitives<double>; }
const Primitives<Complex>* complex_primitives() { return &kPrimitives<Complex>; }

}  // namespace plmr::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace plmr {

template <>
const Primitives<double>& primitives() {
  return *PLMR_DISPATCH(real_primitives)();
}

template <>
const Primitives<Complex>& primitives() {
  return *PLMR_DISPATCH(complex_primitives)();
}

}  // namespace plmr
#endif
