#pragma once

#include <functional>
#include <span>
#include <vector>

#include "core/solve/projected_problem.h"

namespace plmr {

// How good an approximate eigenpair is.
struct Quality {
  double backward_error = kInfinity;
  double radius = kInfinity;  // an eigenvalue lies this near, to first order
  double rounding = 0;        // how far rounding the matrices' entries moves the eigenvalue

  // Within this distance of a shift, a count may put the eigenvalue on either side.
  double margin() const { return 4 * radius + 8 * rounding; }
};

// The distances from a pair that decide how accurate it must be.
struct Surroundings {
  double reach = kInfinity;      // to the nearest eigenvalue whose vector leaves the window first
  double outside = kInfinity;    // to the nearest that has left, or that lies in another slice
  double spacing = kInfinity;    // between eigenvalues, on average
  double isolation = 0;          // to the nearest value that is no copy of this one
  double blur = 0;               // the rounding of a locked value that cannot be told from this one
  double clearance = kInfinity;  // to the nearest cut that the certificate rests on
};

// Decides when a pair has converged. A small backward error is not enough: the value must have its
// digits, be surely on one side of each cut, and its vector be orthogonal to those it never meets.
template <class Scalar>
class ConvergenceTest {
 public:
  // `published` asks for the paper's test: the residual against the Frobenius norm, and no digits.
  ConvergenceTest(const OrientedProblem<Scalar>& problem, double tolerance, bool published)
      : problem_(problem), tolerance_(tolerance), published_(published) {}

  // The search space's metric, whenever it changes.
  void use(const Metric& metric);

  // From explicit vectors and residuals.
  std::vector<Quality> measure(std::span<const RitzPair<Scalar>> pairs, ConstView<Scalar> vectors,
                               ConstView<Scalar> residuals);

  // From the estimated residual, in the proportions of the last measurement.
  Quality predict(const RitzPair<Scalar>& pair) const;

  bool accepts(double value, const Quality& quality, const Surroundings& surroundings) const;

  // Which of an iteration's pairs are done: those that accepts() takes, and those that have stayed
  // at rounding for several iterations. An exact zero's `rounding` is set here.
  std::vector<bool> judge(
      std::span<const RitzPair<Scalar>> pairs, std::span<Quality> qualities,
      const std::function<Surroundings(const RitzPair<Scalar>&, double radius)>& look_around);

  bool has_stuck_pairs() const { return !stuck_.empty(); }

  // Widens what counts as rounding.
  void set_rounding_slack(double slack) { slack_ = slack; }
  double rounding_slack() const { return slack_; }

  // No iteration can improve the pair, give or take `slack` times its rounding.
  static bool is_at_rounding(const Quality& quality, double slack = 1);

  // The error that a value may have.
  double allowed_error(double value, const Quality& quality) const;

  // Scales all that accepts() asks for, down to rounding.
  void set_strictness(double factor) { strictness_ = factor; }

  // Gives the pairs at rounding their iterations anew.
  void forget_stuck_pairs() { stuck_.clear(); }

  double tolerance() const { return tolerance_; }

 private:
  // A pair at rounding, and for how many iterations its radius has been about this.
  struct Stuck {
    double value = 0;
    double radius = 0;
    int iterations = 1;
  };

  double denominator(double value) const;
  double refresh_row_weights(double value);

  const OrientedProblem<Scalar>& problem_;
  double tolerance_;
  bool published_;
  double strictness_ = 1;
  double slack_ = 1;
  std::vector<Stuck> stuck_;
  std::vector<double> weights_;  // the metric's diagonal; empty if Euclidean
  std::vector<double> dual_weights_;
  std::vector<double> row_weights_;
  std::vector<double> row_weight_sizes_;  // the term sizes that row_weights_ were made for
  double plain_per_dual_ = 1;             // last measured |r| / |x| over its weighted counterpart
  double rounding_per_slope_ = 0;         // last measured rounding times |x* T' x|
};

}  // namespace plmr
