#pragma once

#include <span>
#include <vector>

#include "core/extract/definite_pencil.h"
#include "core/extract/deflation.h"

namespace plmr {

// What is known of the eigenvalues sought.
struct Bounds {
  int type = 1;  // the sign of v* T' v
  bool type_is_proved = true;
  Interval bounds;  // T is evaluated nowhere else
};

// The Rayleigh-Ritz problem U* T(nu) U y = 0, without the converged pairs that the space holds.
//
// One decomposition of its linearization gives every Ritz pair roughly, and makes the problem
// nearly diagonal, so that each step of correcting a pair costs only a product with the small
// matrices.
template <class Scalar>
class ProjectedProblem {
 public:
  ProjectedProblem(const OrientedProblem<Scalar>& problem, const SearchSpace<Scalar>& space,
                   const Bounds& stretch)
      : problem_(problem), space_(space), stretch_(stretch), deflation_(problem, space) {}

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

  const Deflation<Scalar>& deflation() const { return deflation_; }

 private:
  struct Linearization {
    double point = 0;
    Matrix<Scalar> vectors;
    std::vector<double> estimates;
    bool exact = false;             // the vectors are the Ritz vectors
    Matrix<Scalar> locked_inverse;  // of the locked vectors' scalar products at `point`
  };

  Linearization decompose(double point);
  std::vector<bool> correct(const Linearization& linearization, std::span<const Index> columns,
                            std::vector<RitzPair<Scalar>>& pairs) const;
  void relinearize(std::vector<RitzPair<Scalar>>& pairs, std::vector<bool>& solved, Index worst);
  void estimate_nonlinear(Linearization& linearization) const;
  void update_value(RitzPair<Scalar>& pair) const;
  void assess(std::span<RitzPair<Scalar>> pairs) const;

  const OrientedProblem<Scalar>& problem_;
  const SearchSpace<Scalar>& space_;
  const Bounds& stretch_;
  DefinitePencil<Scalar> pencil_;
  Deflation<Scalar> deflation_;
  Linearization first_;
  bool strained_ = false;
};

}  // namespace plmr
