#include "core/count/redundancy.h"

#include <algorithm>
#include <cmath>

#include "core/dense/small.h"
#include "core/dense/small_matrix.h"

namespace plmr {
namespace {

constexpr Index kMostAtOnce = 128;
constexpr int kNullSpaceSteps = 3;

// Relative to |A| |x|. Far above rounding, and far below what a vector of a regular problem has.
constexpr double kNullResidual = 1e-9;

// Brings the columns to echelon form by complete pivoting, and returns the pivots' rows. A vector
// of their span that is zero in those rows is zero.
template <class Scalar>
std::vector<Index> eliminate(View<Scalar> block) {
  std::vector<Index> rows;
  Matrix<Scalar> multiples(1, block.cols);
  for (Index k = 0; k < block.cols; ++k) {
    Scalar* const column = block.column(k);
    // Of equal entries the last, so that of two equal constraints the second goes.
    Index pivot = 0;
    for (Index i = 0; i < block.rows; ++i) {
      if (std::abs(column[i]) > 0.99 * std::abs(column[pivot])) pivot = i;
    }
    const Scalar size = column[pivot];
    for (Index i = 0; i < block.rows; ++i) column[i] /= size;
    const Index rest = block.cols - k - 1;
    for (Index j = 0; j < rest; ++j) multiples(0, j) = block(pivot, k + 1 + j);
    multiply_subtract<Scalar>(block.columns(k, 1), view(multiples).columns(0, rest),
                              block.columns(k + 1, rest));
    rows.push_back(pivot);
  }
  return rows;
}

template <class Scalar>
bool is_null_for_all(const Problem<Scalar>& problem, const std::vector<double>& weights,
                     std::span<const double> sizes, ConstView<Scalar> vectors) {
  std::vector<double> dual_weights = weights;
  for (double& weight : dual_weights) weight = 1 / weight;
  Block<Scalar> images(vectors.rows, vectors.cols);
  std::vector<double> lengths(vectors.cols);
  std::vector<double> residuals(vectors.cols);
  squared_norms<Scalar>(vectors, weights, lengths);
  for (std::size_t j = 0; j < sizes.size(); ++j) {
    problem.terms()[j].action->apply(vectors, images.view());
    squared_norms<Scalar>(images.view(), dual_weights, residuals);
    for (Index k = 0; k < vectors.cols; ++k) {
      if (!(sizes[j] * std::sqrt(residuals[k] / lengths[k]) <= kNullResidual)) return false;
    }
  }
  return true;
}

}  // namespace

// Inverse iteration on a generic combination of the terms, moved just off singular.
template <class Scalar>
std::vector<Index> redundant_rows(Census<Scalar>& census) {
  const Problem<Scalar>& problem = census.problem();
  counting::Combinations& terms = census.counter().terms();
  const Index count = std::min(counting::generic_nullity(terms), kMostAtOnce);
  if (count <= 0) return {};
  const counting::Combination combination = counting::generic_combination(terms);
  const std::vector<double> weights = problem.absolute_sum(combination);
  std::vector<double> padding = weights;
  std::vector<double> roots = weights;
  for (double& entry : padding) entry *= 10 * counting::kNullLevel;
  for (double& entry : roots) entry = std::sqrt(entry);
  census.inverse().factor({.coefficients = combination, .diagonal = padding});

  // The block holds the vectors times the roots, in which all rows count alike.
  std::vector<double> inverse_roots = roots;
  for (double& entry : inverse_roots) entry = 1 / entry;
  Block<Scalar> block(problem.order(), count);
  fill_random<Scalar>(1, block.view());
  std::vector<Index> rows;
  for (int step = 0; step < kNullSpaceSteps; ++step) {
    scale_rows<Scalar>(block.view(), roots, block.view());
    census.inverse().solve(block.view());
    scale_rows<Scalar>(block.view(), roots, block.view());
    rows = eliminate(block.view());
  }
  scale_rows<Scalar>(block.view(), inverse_roots, block.view());
  if (!is_null_for_all(problem, weights, combination, block.view())) return {};
  std::ranges::sort(rows);
  return rows;
}

template std::vector<Index> redundant_rows(Census<double>&);
template std::vector<Index> redundant_rows(Census<Complex>&);

}  // namespace plmr
