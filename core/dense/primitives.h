#pragma once

#include "core/dense/block.h"

namespace plmr {

enum class Update { kAssign, kAdd, kSubtract };

// The loops behind kernels.h and small.h, as compiled for one instruction set.
template <class Scalar>
struct Primitives {
  using Input = View<const Scalar>;
  using Output = View<Scalar>;

  void (*adjoint_multiply)(Input left, Input right, Output result);
  void (*multiply)(Input left, Input right, Output result, Update update);
  void (*multiply_in_place)(Output block, Input right, Index first);

  void (*scale)(Index count, double factor, const Scalar* from, Scalar* to);
  void (*add_scaled)(Index count, double factor, const Scalar* from, Scalar* to);
  void (*weigh)(Index count, const double* weights, const Scalar* from, Scalar* to);
  void (*add_weighted)(Index count, const double* weights, const Scalar* from, Scalar* to);
  double (*real_dot)(Index count, const Scalar* left, const Scalar* right);
  double (*weighted_squares)(Index count, const double* weights, const Scalar* values);
};

// Those of the best instruction set that this processor has.
template <class Scalar>
const Primitives<Scalar>& primitives();
template <>
const Primitives<double>& primitives();
template <>
const Primitives<Complex>& primitives();

}  // namespace plmr
