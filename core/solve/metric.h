#pragma once

#include <optional>
#include <vector>

#include "core/solve/oriented_problem.h"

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

// The metric for terms of these sizes; none if `present` is given and still serves.
template <class Scalar>
std::optional<Metric> choose_metric(const Problem<Scalar>& problem,
                                    const std::vector<double>& sizes, const Metric* present);

}  // namespace plmr
