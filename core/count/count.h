#pragma once

#include "core/count/plan.h"
#include "core/count/shifted_inverse.h"

namespace plmr::counting {

// What one factorization of T(shift) and a few solves with it tell.
struct Count {
  Cut cut;
  Precision precision = Precision::kDouble;

  // No eigenvalue is within the factorization's rounding of the shift, so the count can be trusted.
  // If not, the fields below mean nothing.
  bool clear = false;

  double margin = 0;    // the smallest singular value of T(shift) with its rows equilibrated
  double distance = 0;  // to the nearest eigenvalue; an estimate, which errs on the high side
  double rounding = 0;  // how far one rounding error in each entry may move that eigenvalue
};

// Leaves `inverse` at the shift, unless a function is singular there.
template <class Scalar>
Count count_at(double shift, Precision precision, ShiftedInverse<Scalar>& inverse);

// Whether eigenvectors on the two sides of the count, computed apart, will come out orthogonal.
// `spacing` is the mean distance between the eigenvalues nearby.
bool lies_in_gap(const Count& count, double spacing);

}  // namespace plmr::counting
