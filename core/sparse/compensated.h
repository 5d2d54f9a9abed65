#pragma once

#include "core/dense/block.h"
#include "core/sparse/hermitian_matrix.h"

namespace plmr {

// A x = high + low, to about epsilon^2 |A| |x|, with `high` the rounded sum. The views must not
// overlap. Four real columns cost no more than one.
template <class Scalar>
void multiply_compensated(const HermitianMatrix<Scalar>& a, ConstView<Scalar> x, View<Scalar> high,
                          View<Scalar> low);

}  // namespace plmr
