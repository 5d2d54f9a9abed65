#pragma once

#include "core/certify/slice_checker.h"
#include "core/sweep/solve_context.h"

namespace plmr {

// A run takes some fifty solves before anything converges, which fewer eigenvalues do not repay.
inline constexpr Index kFewestForKrylovRuns = 8;

// On a narrow band, a window that factors anew for each eigenvalue beats any long basis. A run
// cannot polish its vectors, so it serves no tolerance near rounding.
inline bool allow_krylov_runs(const Settings& settings) {
  return settings.most_for_lanczos > 0 && settings.group > 1 &&
         settings.accuracy.tolerance >= 1e-13;
}

// Sweeps the checker's slice upward with one Krylov run, and one factorization, at each shift.
// Returns when few eigenvalues or none are left, or where the runs keep failing: at a large
// cluster, or near a pole.
template <class Scalar>
void sweep_with_krylov_runs(const SolveContext<Scalar>& job, Census<Scalar>& census,
                            SliceChecker<Scalar>& checker, Index number, Report& report);

}  // namespace plmr
