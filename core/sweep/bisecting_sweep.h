#pragma once

#include "core/certify/slice_checker.h"
#include "core/sweep/solve_context.h"

namespace plmr {

// The most eigenvalues that it seeks at one shift.
inline constexpr Index kMostAtOneShift = 64;

// Settles at least `count` more of the slice's wanted eigenvalues, lowest first. Counts, in as much
// precision as they need, cut the rest into stretches: short ones for Lanczos if the problem has a
// linearization, and otherwise or failing that, one eigenvalue or cluster each for inverse
// iteration. This is how stiff problems and huge clusters are solved, and whatever a window cannot
// finish.
template <class Scalar>
void sweep_by_bisection(const SolveContext<Scalar>& job, Census<Scalar>& census,
                        SliceChecker<Scalar>& checker, Index count, Index number, Report& report);

}  // namespace plmr
