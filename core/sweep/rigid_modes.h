#pragma once

#include "core/certify/slice_checker.h"
#include "core/sweep/solve_context.h"

namespace plmr {

// Solves a slice that holds the rigid-body modes of a quadratic. They are the zeros of the pencil
// of its constant and leading matrices, and are found and checked as such.
template <class Scalar>
void sweep_rigid_modes(const SolveContext<Scalar>& job, const Assignment& assignment,
                       Census<Scalar>& census, Report& report);

}  // namespace plmr
