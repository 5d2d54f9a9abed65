#pragma once

#include <cmath>
#include <span>

#include "core/dense/small_matrix.h"

namespace plmr {

// An approximate eigenpair in the search space.
template <class Scalar>
struct RitzPair {
  double value = 0;            // nu
  Matrix<Scalar> coordinates;  // y: one column of unit length
  double slope = 0;            // x* T'(nu) x
  double residual = 0;         // an estimate of |T(nu) x| in the metric's dual norm

  // Locked vectors leave their own residuals in this one's. That part moves the value by no more
  // than `drift`; the rest is this share of the whole.
  double own_share = 1;
  double drift = 0;
  bool is_mostly_inherited = false;  // from locked vectors too near to be corrected for

  // A residual's norm as a first-order bound on the distance to an eigenvalue.
  double radius_of(double norm) const {
    return slope == 0 ? kInfinity : own_share * norm / std::abs(slope) + drift;
  }
  double radius() const { return radius_of(residual); }
};

// One column for each pair, in a basis of `rows` vectors.
template <class Scalar>
Matrix<Scalar> coordinates_of(std::span<const RitzPair<Scalar>> pairs, Index rows) {
  Matrix<Scalar> result = Matrix<Scalar>::Zero(rows, std::ssize(pairs));
  for (Index k = 0; k < result.cols(); ++k) {
    result.col(k).head(pairs[k].coordinates.rows()) = pairs[k].coordinates;
  }
  return result;
}

}  // namespace plmr
