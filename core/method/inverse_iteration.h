#pragma once

#include <cstdint>
#include <vector>

#include "core/certify/segment.h"
#include "core/count/shifted_inverse.h"
#include "core/dense/small_matrix.h"

namespace plmr {

// Block inverse iteration with refined solves, x <- T(shift)^-1 (T(value) - T(shift)) x, and
// Rayleigh-Ritz in compensated arithmetic. Slow, but each row keeps its own rounding. A nonlinear
// problem's values must be so near one another that T is linear between them.
template <class Scalar>
class InverseIteration {
 public:
  // From random vectors. The values stay within `bounds`.
  InverseIteration(ShiftedInverse<Scalar>& inverse, int type, Interval bounds, Index count,
                   std::uint64_t seed);

  // From pairs that are nearly right.
  InverseIteration(ShiftedInverse<Scalar>& inverse, int type, Interval bounds,
                   const Candidates<Scalar>& start);

  // At the inverse's present shift. Returns how far the values moved.
  double step();

  Candidates<Scalar> candidates() const { return {values_, vectors_.view()}; }

 private:
  void solve_secants();
  void orthonormalize();
  void rayleigh_ritz();

  ShiftedInverse<Scalar>& inverse_;
  const Problem<Scalar>& problem_;
  int type_;
  Interval bounds_;
  std::vector<double> values_;
  Block<Scalar> vectors_;
  Block<Scalar> work_;
};

}  // namespace plmr
