#pragma once

#include <vector>

#include "core/certify/report.h"
#include "core/count/census.h"
#include "core/solve/admission.h"
#include "core/sweep/solve_context.h"

// The general route: count first, cut the selection into slices, and sweep each.
namespace plmr {

// In `slices` slices if that is not zero.
template <class Scalar>
Plan plan_selection(const SolveContext<Scalar>& job, const Admission& admission,
                    const Selection& selection, Index slices, Census<Scalar>& census);

// Adds a report for each slice. `known` is what planning learnt; without it the plan was made
// elsewhere, and its counts are taken again.
template <class Scalar>
void sweep_plan(const SolveContext<Scalar>& job, const Admission& admission, const Plan& plan,
                const counting::Knowledge* known, std::vector<Report>& reports,
                Statistics& statistics);

}  // namespace plmr
