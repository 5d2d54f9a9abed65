#pragma once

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

// How much each term contributes to rounding errors at `point`, and within `reach` of it.
std::vector<double> term_sizes(const Coefficients& coefficients, double point, double reach);

template <class Scalar>
Metric choose_metric(const OrientedProblem<Scalar>& problem, double point, double reach);

}  // namespace plmr
