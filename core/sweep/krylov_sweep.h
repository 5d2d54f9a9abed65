#pragma once

#include "core/certify/slice_checker.h"
#include "core/sweep/solve_context.h"

namespace plmr {

// A run takes some fifty solves before anything converges, which fewer eigenvalues do not repay.
inline constexpr Index kFewestForKrylovRuns = 8;

// Sweeps the checker's slice upward with one Krylov run, and one factorization, at each shift.
// Returns when few eigenvalues or none are left, or where the runs keep failing: at a large
// cluster, or near a pole.
template <class Scalar>
void sweep_with_krylov_runs(const SolveContext<Scalar>& job, Census<Scalar>& census,
                            SliceChecker<Scalar>& checker, Index number, Report& report);

}  // namespace plmr
