#pragma once

#include <span>
#include <vector>

#include "core/solve/definite_pencil.h"
#include "core/solve/search_space.h"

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

// What is known of the eigenvalues sought.
struct Stretch {
  int type = 1;  // the sign of v* T' v
  bool type_is_proved = true;
  Interval bounds;  // T is evaluated nowhere else
};

// The Rayleigh-Ritz problem U* T(nu) U y = 0, without the converged pairs that the space holds.
//
// One decomposition of its linearization gives every Ritz pair roughly, and makes the problem
// nearly diagonal, so that each step of correcting a pair costs only a product with the small
// matrices. Converged pairs are excluded through the paper's scalar product [x, y], in which
// eigenvectors are orthogonal; a multiple eigenvalue's copies are then told apart however close
// their values are.
template <class Scalar>
class ProjectedProblem {
 public:
  ProjectedProblem(const OrientedProblem<Scalar>& problem, const SearchSpace<Scalar>& space,
                   const Stretch& stretch)
      : problem_(problem), space_(space), stretch_(stretch) {}

  // Starts on the present space. Estimates are best near `point`.
  void linearize(double point, const Matrix<Scalar>& locked, std::span<const double> locked_values);

  // Rough Ritz values, in no order and infinite where there is none, and their vectors.
  const std::vector<double>& estimates() const { return first_.estimates; }
  const Matrix<Scalar>& estimated_vectors() const { return first_.vectors; }

  // The Ritz pairs of these estimates, each as accurate as its residual warrants. Only the first
  // `essential` are worth further decompositions.
  std::vector<RitzPair<Scalar>> solve(std::span<const Index> chosen, Index essential);

  // Whether the last solve() needed further decompositions: the functions bend within the block.
  bool was_strained() const { return strained_; }

  // Makes a pair of any vector of the space: deflated, with its Rayleigh functional as its value.
  RitzPair<Scalar> pair_of(Matrix<Scalar> coordinates, double guess) const;

  // Sets the value, slope and residual of a pair whose deflated vector has changed.
  void revalue(RitzPair<Scalar>& pair) const;

  // The cosine between two pairs in the scalar product [x, y].
  double overlap(const RitzPair<Scalar>& first, const RitzPair<Scalar>& second) const;

  // The same between a pair and the span of the locked vectors.
  double overlap_with_locked(const RitzPair<Scalar>& pair) const;

 private:
  struct Linearization {
    double point = 0;
    Matrix<Scalar> vectors;
    std::vector<double> estimates;
    bool exact = false;             // the vectors are the Ritz vectors
    Matrix<Scalar> locked_inverse;  // of the locked vectors' scalar products at `point`
  };

  double largest_softening() const;
  Matrix<Scalar> constraints(double point) const;
  Linearization decompose(double point);
  std::vector<bool> correct(const Linearization& linearization, std::span<const Index> columns,
                            std::vector<RitzPair<Scalar>>& pairs) const;
  void relinearize(std::vector<RitzPair<Scalar>>& pairs, std::vector<bool>& solved, Index worst);
  void estimate_nonlinear(Linearization& linearization) const;
  void update_value(RitzPair<Scalar>& pair) const;
  void soften(RitzPair<Scalar>& pair, const Coefficients& here, Matrix<Scalar> couplings) const;
  void assess(std::span<RitzPair<Scalar>> pairs) const;

  const OrientedProblem<Scalar>& problem_;
  const SearchSpace<Scalar>& space_;
  const Stretch& stretch_;
  DefinitePencil<Scalar> pencil_;
  Matrix<Scalar> locked_;
  std::vector<double> locked_values_;
  std::vector<Coefficients> locked_coefficients_;
  std::vector<Matrix<Scalar>> locked_images_;  // each projection times locked_
  Linearization first_;
  bool strained_ = false;
};

}  // namespace plmr
