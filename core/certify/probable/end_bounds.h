#pragma once

#include <span>
#include <vector>

#include "core/certify/digits.h"
#include "core/dense/small_matrix.h"
#include "core/method/unfactored/spectrum_end.h"

namespace plmr {

// The most that rounding moves each coefficient of F(mu).
template <class Scalar>
std::vector<double> coefficient_blurs(const SpectrumEnd<Scalar>& end, double mu);

// Bounds on the first eigenvalues of an end, from the explicit residuals of some pairs.
// docs/random-test.md has the derivations.
template <class Scalar>
class EndBounds {
 public:
  // The values must ascend. `descent` is a diagonal below -F' from `falls_from` to beyond them, and
  // must outlive this.
  EndBounds(const SpectrumEnd<Scalar>& end, std::span<const double> values,
            View<const Scalar> vectors, std::span<const double> descent, double falls_from,
            Context& context);

  // The pairs, in mu. If no more eigenvalues than values lie below `tau`, then the i-th eigenvalue
  // is within the i-th error of the i-th value. An error is infinite where that does not follow.
  std::vector<Enclosed> enclose_below(double tau) const;

 private:
  // Values that are bounded together: as many eigenvalues lie within `radius` of `centre`.
  struct Cluster {
    Index first = 0;
    Index end = 0;
    double centre = 0;
    double radius = 0;
    double offset = 0;  // the largest of their Ritz values at the centre
  };

  void measure(Index first, Index count);
  Cluster cluster_of(Index first, Index end) const;
  void form_clusters();
  std::vector<double> linear_errors(double tau) const;
  std::vector<double> nonlinear_errors(double tau) const;

  const SpectrumEnd<Scalar>& end_;
  View<const Scalar> vectors_;
  std::vector<double> inverse_descent_;
  std::span<const double> descent_;
  double falls_from_;
  std::vector<Enclosed> pairs_;

  // With R the residuals and B the mass, for vectors scaled to x* B x = 1.
  std::vector<double> residuals_;  // |r| in the norm of the inverse descent
  Matrix<double> couplings_;       // |X* R|
  Matrix<double> overlaps_;        // |X* B X|

  double blur_ = 0;  // how far errors in F can move an eigenvalue of the pencil (F, descent)
  std::vector<Cluster> clusters_;
};

}  // namespace plmr
