#pragma once

#include <span>
#include <vector>

#include "core/subspace/ritz_pair.h"
#include "core/subspace/search_space.h"

namespace plmr {

// Keeps new pairs away from the converged ones that the space holds, through the paper's scalar
// product [x, y], in which eigenvectors are orthogonal. A multiple eigenvalue's copies are then
// told apart however close their values are.
template <class Scalar>
class Deflation {
 public:
  Deflation(const OrientedProblem<Scalar>& problem, const SearchSpace<Scalar>& space)
      : problem_(problem), space_(space) {}

  // Takes the locked pairs, in the present space.
  void reset(const Matrix<Scalar>& coordinates, std::span<const double> values);

  Index size() const { return locked_.cols(); }
  const Matrix<Scalar>& coordinates() const { return locked_; }
  double value(Index place) const { return values_[place]; }

  // The weight of a term in [x, y], for the locked x and a y whose value is `point`.
  double weight(Index place, std::size_t term, const Coefficients& here, double point) const {
    return divided_difference(here, point, coefficients_[place], values_[place], term);
  }

  // The columns that a vector with this Rayleigh functional is orthogonal to if it is deflated.
  Matrix<Scalar> constraints(double point) const;

  // The largest angle by which a vector may be corrected along a locked one.
  double largest_softening() const;

  // Takes the locked vectors out of the pair's, at its present value.
  void deflate(RitzPair<Scalar>& pair) const;

  // Corrects the pair along the locked vectors as far as orthogonality allows, and measures what
  // is left of its residual. `couplings` are that residual's products with them.
  void soften(RitzPair<Scalar>& pair, const Coefficients& here, Matrix<Scalar> couplings) const;

  // Cosines in [x, y]: between two pairs, and between one and the span of the locked vectors.
  double overlap(const RitzPair<Scalar>& first, const RitzPair<Scalar>& second) const;
  double overlap_with_locked(const RitzPair<Scalar>& pair) const;

 private:
  const OrientedProblem<Scalar>& problem_;
  const SearchSpace<Scalar>& space_;
  Matrix<Scalar> locked_;
  std::vector<double> values_;
  std::vector<Coefficients> coefficients_;
  std::vector<Matrix<Scalar>> images_;  // each projection times locked_
};

}  // namespace plmr
