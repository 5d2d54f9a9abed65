#pragma once

#include "core/solve/window.h"

namespace plmr {

// Moves a window across a slice. It passes a shift only when it holds as many eigenpairs as the
// inertia there counts, and repairs a shortfall by itself. Fills `report` as it goes.
template <class Scalar>
void sweep_slice(const Job<Scalar>& job, const Slice& slice, Index slice_number, Report& report);

}  // namespace plmr
