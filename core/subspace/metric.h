#pragma once

#include <optional>
#include <vector>

#include "core/problem/oriented_problem.h"

namespace plmr {

// The inner product in which the search space is orthonormal. It follows the scaling of the rows,
// so that graded matrices and penalty springs lose nothing, and it is one of the problem's own
// terms where possible, whose projection then costs nothing.
struct Metric {
  enum class Kind { kEuclidean, kTerm, kDiagonal };
  Kind kind = Kind::kEuclidean;
  Index term = 0;                // kTerm: the inner product is x* (sign A_term) y
  double sign = 1;               // kTerm
  std::vector<double> diagonal;  // of the inner product's matrix; empty for kEuclidean
};

// How much each term contributes to rounding errors at `point`.
std::vector<double> term_sizes(const Coefficients& coefficients, double point);

// The least and the greatest factor by which a term's size has changed.
Interval size_change(const std::vector<double>& before, const std::vector<double>& after);

// Keeps the metric in step with the terms' sizes as the shift moves.
template <class Scalar>
class MetricChooser {
 public:
  explicit MetricChooser(const OrientedProblem<Scalar>& problem) : problem_(problem) {}

  // A new metric at the first call, and whenever the present one no longer serves.
  std::optional<Metric> renewal(double shift, const Metric& present);

  // Makes later metrics take lambda to be larger than a shift near zero is.
  void allow_for(double value, double rounding);

 private:
  const OrientedProblem<Scalar>& problem_;
  std::vector<double> sizes_;  // of the terms when the metric was last checked
  double least_scale_ = 0;     // of lambda
};

}  // namespace plmr
