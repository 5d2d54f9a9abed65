#pragma once

#include <optional>

#include "core/certify/report.h"
#include "core/count/census.h"
#include "core/solve/admission.h"
#include "core/sweep/solve_context.h"

// The route for a few eigenvalues of a linear or quadratic problem: solve first, at one shift, and
// count afterwards in a gap that the values show (Grimes, Lewis and Simon, 1994).
namespace plmr {

// The long vectors that it would hold, or zero if it does not suit the job.
template <class Scalar>
Index direct_columns(const Problem<Scalar>& problem, const Selection& selection,
                     const Admission& admission);

// Returns the plan that it fulfilled. None if the job is better planned: nothing was delivered
// then, and the census keeps what was learnt.
template <class Scalar>
std::optional<Plan> solve_directly(const SolveContext<Scalar>& job, const Admission& admission,
                                   const Selection& selection, Census<Scalar>& census,
                                   Report& report);

}  // namespace plmr
