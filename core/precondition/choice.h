#pragma once

#include <span>

#include "core/factor/graph.h"
#include "core/precondition/preconditioner.h"

namespace plmr {

// What decides how well a nearly definite sum of matrices can be solved without factoring it.
struct Conditioning {
  Index depth = 0;             // steps across its graph, to within a factor of two
  double smooth_energy = 1;    // the least x* A x / x* diag(A) x of a constant x
  double diagonal_spread = 1;  // the largest diagonal entry over a small one
};

// Takes about three passes over the entries.
template <class Scalar>
Conditioning conditioning_of(const sparse::Matrices<Scalar>& matrices,
                             std::span<const double> coefficients, Context& context);

// None, diagonal, multigrid or incomplete.
PreconditionerKind choose_preconditioner(const Conditioning& conditioning);

}  // namespace plmr
