#pragma once

#include <span>

#include "core/factor/graph.h"
#include "core/precondition/preconditioner.h"

namespace plmr {

// A shallower graph is no mesh, or a small one.
inline constexpr Index kLeastMeshDepth = 16;

// What decides how well a nearly definite sum of matrices can be solved without factoring it.
struct Conditioning {
  Index depth = 0;             // steps across its graph, to within a factor of two
  double smooth_energy = 1;    // the least x* A x / x* diag(A) x of a constant x
  double diagonal_spread = 1;  // the largest diagonal entry over a small one
};

// About the most levels of a breadth-first search of the fullest matrix, over its components.
template <class Scalar>
Index depth_of(const sparse::Matrices<Scalar>& matrices, Context& context);

// Reads the diagonal and a sample of the rows.
template <class Scalar>
Conditioning conditioning_of(const sparse::Matrices<Scalar>& matrices,
                             std::span<const double> coefficients, Index depth);

// None, diagonal, multigrid or incomplete.
PreconditionerKind choose_preconditioner(const Conditioning& conditioning);

}  // namespace plmr
