#pragma once

#include "core/certify/slice_checker.h"
#include "core/sweep/solve_context.h"

namespace plmr {

// Solves one slice: with the moving window wherever that serves, and by bisection elsewhere.
template <class Scalar>
void sweep_slice(const SolveContext<Scalar>& job, const Assignment& assignment,
                 Census<Scalar>& census, Recount recount, Report& report);

}  // namespace plmr
