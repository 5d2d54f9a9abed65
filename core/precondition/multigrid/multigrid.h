#pragma once

#include <cstddef>
#include <memory>

#include "core/precondition/preconditioner.h"
#include "core/precondition/scaled_sum.h"

namespace plmr {

// A V-cycle of smoothed aggregation. It is definite whatever the matrix is, with the sign of most
// of the diagonal unless `absolute`, and is a good inverse of a definite matrix from a mesh.
template <class Scalar>
std::shared_ptr<const Preconditioner<Scalar>> make_multigrid(const ScaledSum<Scalar>& matrix,
                                                             ConstView<Scalar> near_null,
                                                             bool absolute, Context& context);

// About the most memory that it takes, which is while it is built.
template <class Scalar>
std::size_t multigrid_bytes(const sparse::Matrices<Scalar>& matrices);

}  // namespace plmr
