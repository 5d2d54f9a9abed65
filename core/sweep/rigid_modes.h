#pragma once

#include "core/certify/slice_checker.h"
#include "core/sweep/job.h"

namespace plmr {

// Solves a slice that holds the rigid-body modes of a quadratic. They are the zeros of the pencil
// of its constant and leading matrices, and are found and checked as such.
template <class Scalar>
void sweep_rigid_modes(const Job<Scalar>& job, const Assignment& assignment, Census<Scalar>& census,
                       Report& report);

}  // namespace plmr
