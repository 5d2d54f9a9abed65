#pragma once

#include <functional>
#include <span>
#include <vector>

#include "core/extract/accuracy.h"
#include "core/extract/projected_problem.h"
#include "core/subspace/quality.h"

namespace plmr {

// The distances from a pair that decide how accurate it must be.
struct Gaps {
  double reach = kInfinity;      // to the nearest eigenvalue whose vector leaves the window first
  double outside = kInfinity;    // to the nearest that has left, or that lies in another slice
  double spacing = kInfinity;    // between eigenvalues, on average
  double isolation = 0;          // to the nearest value that is no copy of this one
  double blur = 0;               // the rounding of a locked value that cannot be told from this one
  double clearance = kInfinity;  // to the nearest cut that the certificate rests on
};

// Decides when the search locks a pair; the checker has the last word. A small backward error is
// not enough: the value must have its digits, be surely on one side of each cut, and its vector be
// orthogonal to those it never meets.
template <class Scalar>
class ConvergenceTest {
 public:
  ConvergenceTest(const OrientedProblem<Scalar>& problem, const Accuracy& accuracy)
      : problem_(problem), accuracy_(accuracy), tolerance_(accuracy.tolerance) {}

  // The search space's metric, whenever it changes.
  void use(const Metric& metric);

  // From explicit vectors and residuals.
  std::vector<Quality> measure(std::span<const RitzPair<Scalar>> pairs, ConstView<Scalar> vectors,
                               ConstView<Scalar> residuals);

  // From the estimated residual, in the proportions of the last measurement.
  Quality predict(const RitzPair<Scalar>& pair) const;

  bool accepts(double value, const Quality& quality, const Gaps& gaps) const;

  // Which of an iteration's pairs are done: those that accepts() takes, and those that have stayed
  // at rounding for several iterations. An exact zero's `rounding` is set here.
  std::vector<bool> judge(
      std::span<const RitzPair<Scalar>> pairs, std::span<Quality> qualities,
      const std::function<Gaps(const RitzPair<Scalar>&, double radius)>& look_around);

  bool has_stuck_pairs() const { return !stuck_.empty(); }

  // No iteration can improve the pair, give or take `slack` times its rounding.
  static bool is_at_rounding(const Quality& quality, double slack = 1);

  double tolerance() const { return tolerance_; }

 private:
  // A pair at rounding, and for how many iterations its radius has been about this.
  struct Stuck {
    double value = 0;
    double radius = 0;
    int iterations = 1;
  };

  double allowed_error(double value, const Quality& quality) const;
  double denominator(double value) const;
  double refresh_row_weights(double value);

  const OrientedProblem<Scalar>& problem_;
  Accuracy accuracy_;
  double tolerance_;
  std::vector<Stuck> stuck_;
  std::vector<double> weights_;  // the metric's diagonal; empty if Euclidean
  std::vector<double> dual_weights_;
  std::vector<double> row_weights_;
  std::vector<double> row_weight_sizes_;  // the term sizes that row_weights_ were made for
  double plain_per_dual_ = 1;             // last measured |r| / |x| over its weighted counterpart
  double rounding_per_slope_ = 0;         // last measured rounding times |x* T' x|
};

}  // namespace plmr
