#pragma once

#include "core/certify/report.h"
#include "core/count/shifted_inverse.h"
#include "core/sweep/solve_context.h"

namespace plmr {

// Finds the selection with the job's preconditioner alone, as the paper does: nothing is factored
// exactly, so nothing is counted, and an eigenvalue may be missed. Fills `report` as it goes.
template <class Scalar>
void sweep_uncounted(const SolveContext<Scalar>& job, const Selection& selection, Report& report,
                     const FactorLimits& limits, Statistics& statistics);

}  // namespace plmr
