#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include "core/precondition/preconditioner.h"

namespace plmr {

// Solves with the sum of coefficients[j] A_j, preconditioned by `inner`, to the options' inner
// tolerance. Refers to `problem`.
template <class Scalar>
std::shared_ptr<const Preconditioner<Scalar>> make_inner_solve(
    const Problem<Scalar>& problem, std::vector<double> coefficients,
    std::shared_ptr<const Preconditioner<Scalar>> inner, const PreconditionerOptions& options);

// The most scalars, for each row, that one application holds.
Index inner_solve_columns();

}  // namespace plmr
