#pragma once

#include "core/certify/slice_checker.h"
#include "core/sweep/solve_context.h"

namespace plmr {

// Moves a window across the rest of a slice. It passes a shift only when it holds as many
// eigenpairs as the inertia there counts. If its repairs fail or the checker objects, it stops, and
// returns how many eigenvalues the trouble covers.
template <class Scalar>
Index sweep_with_window(const SolveContext<Scalar>& job, Census<Scalar>& census,
                        SliceChecker<Scalar>& checker, Index number, Report& report);

}  // namespace plmr
