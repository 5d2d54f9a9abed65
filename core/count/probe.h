#pragma once

#include "core/count/plan.h"
#include "core/problem/problem.h"

namespace plmr::counting {

// What one factorization of T(shift) and a few solves with it tell.
struct Probe {
  Cut cut;

  // No eigenvalue is within rounding of the shift, so the count can be trusted. If not, the
  // fields below mean nothing.
  bool clear = false;

  double margin = 0;    // the smallest singular value of T(shift) with its rows equilibrated
  double distance = 0;  // to the nearest eigenvalue; an estimate, which errs on the high side
  double rounding = 0;  // how far one rounding error in each entry may move that eigenvalue
};

template <class Scalar>
Probe probe_shift(const Problem<Scalar>& problem, double shift, Context& context,
                  Statistics& statistics);

// Whether eigenvectors on the two sides of the probe, computed apart, will come out orthogonal.
// `spacing` is the mean distance between the eigenvalues nearby.
bool lies_in_gap(const Probe& probe, double spacing);

}  // namespace plmr::counting
