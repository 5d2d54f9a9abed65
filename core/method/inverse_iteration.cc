#include "core/method/inverse_iteration.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/dense/small.h"
#include "core/function/outward.h"
#include "core/problem/oriented_problem.h"
#include "core/problem/products.h"

namespace plmr {
namespace {

constexpr Index kColumnsAtOnce = 16;

// Each pass of a shifted Cholesky factorization takes six digits off the block's condition.
constexpr int kMostPasses = 5;
constexpr double kGramShift = 1e-12;
constexpr double kSoundPivot = 1e-2;

template <class Scalar>
std::vector<double> slope_weights(const Problem<Scalar>& problem, double point) {
  std::vector<double> slopes(problem.terms().size());
  problem.evaluate(point, {}, slopes);
  return problem.absolute_sum(slopes);
}

// The largest entry first, as a solve beside an eigenvalue could overflow the squares.
template <class Scalar>
void scale_to_unit_length(View<Scalar> block, std::span<const double> weights) {
  std::vector<double> factors(block.cols);
  for (Index k = 0; k < block.cols; ++k) {
    double largest = 0;
    for (Index i = 0; i < block.rows; ++i) {
      largest =
          std::max(largest, std::abs(std::real(block(i, k))) + std::abs(std::imag(block(i, k))));
    }
    factors[k] = largest > 0 ? 1 / largest : 0;
  }
  scale_columns<Scalar>(block, factors, block);
  squared_norms<Scalar>(block, weights, factors);
  for (double& factor : factors) factor = factor > 0 ? 1 / std::sqrt(factor) : 0;
  scale_columns<Scalar>(block, factors, block);
}

// X* F(X) for a Hermitian F, a few columns at a time.
template <class Scalar, class Apply>
Matrix<Scalar> project(View<const Scalar> vectors, Block<Scalar>& work, const Apply& apply) {
  Matrix<Scalar> result(vectors.cols, vectors.cols);
  for (Index first = 0; first < vectors.cols; first += work.cols()) {
    const Index count = std::min(work.cols(), vectors.cols - first);
    apply(vectors.columns(first, count), work.columns(0, count));
    adjoint_multiply<Scalar>(vectors, work.columns(0, count), view(result).columns(first, count));
  }
  return (result + result.adjoint()) / 2;
}

}  // namespace

template <class Scalar>
InverseIteration<Scalar>::InverseIteration(ShiftedInverse<Scalar>& inverse, int type,
                                           Interval bounds, Index count, std::uint64_t seed)
    : inverse_(inverse),
      problem_(inverse.problem()),
      type_(type),
      bounds_(bounds),
      values_(count, middle(bounds)),
      vectors_(problem_.order(), count),
      work_(problem_.order(), std::min(count, kColumnsAtOnce)) {
  fill_random(seed * 0x9E3779B97F4A7C15ULL + 1, vectors_.view());
  std::vector<double> sizes = slope_weights(problem_, middle(bounds));
  for (double& size : sizes) size = size > 0 ? 1 / std::sqrt(size) : 0;
  scale_rows<Scalar>(vectors_.view(), sizes, vectors_.view());
}

template <class Scalar>
InverseIteration<Scalar>::InverseIteration(ShiftedInverse<Scalar>& inverse, int type,
                                           Interval bounds, const Candidates<Scalar>& start)
    : inverse_(inverse),
      problem_(inverse.problem()),
      type_(type),
      bounds_(bounds),
      values_(start.values.begin(), start.values.end()),
      vectors_(problem_.order(), start.size()),
      work_(problem_.order(), std::min(start.size(), kColumnsAtOnce)) {
  copy<Scalar>(start.vectors, vectors_.view());
}

template <class Scalar>
double InverseIteration<Scalar>::step() {
  ++inverse_.statistics().iterations;
  std::vector<double> before = values_;
  solve_secants();
  orthonormalize();
  rayleigh_ritz();
  std::vector<double> after = values_;
  std::ranges::sort(before);
  std::ranges::sort(after);
  double change = 0;
  for (std::size_t k = 0; k < after.size(); ++k) {
    change = std::max(change, std::abs(after[k] - before[k]));
  }
  return change;
}

template <class Scalar>
void InverseIteration<Scalar>::solve_secants() {
  const OrientedProblem<Scalar> problem(problem_, 1);
  const double shift = inverse_.shift().value();
  const Coefficients at_shift = problem.at(shift);
  std::vector<double> secant(at_shift.values.size());
  for (Index first = 0; first < vectors_.cols(); first += work_.cols()) {
    const Index count = std::min(work_.cols(), vectors_.cols() - first);
    for (Index k = 0; k < count; ++k) {
      const double value = values_[first + k];
      const Coefficients here = problem.at(value);
      for (std::size_t j = 0; j < secant.size(); ++j) {
        secant[j] = divided_difference(here, value, at_shift, shift, j);
      }
      apply_combination<Scalar>(problem_, secant, vectors_.columns(first + k, 1),
                                work_.columns(k, 1));
    }
    inverse_.solve_refined(work_.columns(0, count));
    copy<Scalar>(work_.columns(0, count), vectors_.columns(first, count));
  }
}

// Triangular, so that a column that has converged stays as it is.
template <class Scalar>
void InverseIteration<Scalar>::orthonormalize() {
  const Stopwatch stopwatch(inverse_.statistics().dense_seconds);
  const std::vector<double> weights = slope_weights(problem_, values_.front());
  scale_to_unit_length(vectors_.view(), weights);
  for (int pass = 0; pass < kMostPasses && vectors_.cols() > 1; ++pass) {
    const Matrix<Scalar> gram = project<Scalar>(
        vectors_.view(), work_,
        [&](ConstView<Scalar> from, View<Scalar> to) { scale_rows<Scalar>(from, weights, to); });
    Matrix<Scalar> factor = gram;
    if (inverse_cholesky(view(factor), kSoundPivot)) return;
    factor = gram + kGramShift * Matrix<Scalar>::Identity(gram.rows(), gram.cols());
    if (!inverse_cholesky(view(factor), 0)) return;
    multiply_in_place<Scalar>(vectors_.view(), view(factor), 0);
    scale_to_unit_length(vectors_.view(), weights);
  }
}

template <class Scalar>
void InverseIteration<Scalar>::rayleigh_ritz() {
  const Stopwatch stopwatch(inverse_.statistics().projected_seconds);
  const Index count = vectors_.cols();
  const double centre = problem_.is_linear()
                            ? std::clamp(*inverse_.shift(), bounds_.low, bounds_.high)
                            : values_[count / 2];
  const Coefficients here = OrientedProblem<Scalar>(problem_, 1).at(centre);
  const Index terms = std::ssize(here.values);
  const View<const double> coefficients = {here.values.data(), terms, 1, terms};
  if (count == 1) {
    std::vector<double> forms(terms);
    apply_compensated<Scalar>(problem_, coefficients, vectors_.view(), {}, work_.view(),
                              {forms.data(), terms, 1, terms});
    values_[0] = problem_.rayleigh_functional(forms, centre, bounds_).value_or(middle(bounds_));
    return;
  }
  Matrix<Scalar> factor =
      double(type_) * project<Scalar>(vectors_.view(), work_, [&](auto from, View<Scalar> to) {
        apply_combination<Scalar>(problem_, here.slopes, from, to);
      });
  if (!inverse_cholesky(view(factor), kGramShift)) return;
  const Matrix<Scalar> projected =
      -double(type_) * project<Scalar>(vectors_.view(), work_, [&](auto from, View<Scalar> to) {
        apply_compensated<Scalar>(problem_, coefficients, from, {}, to);
      });
  Matrix<Scalar> vectors = congruence(projected, factor);
  std::vector<double> offsets(count);
  if (!hermitian_eigen(view(vectors), offsets)) return;

  // Nearest the shift first: those grow fastest, and are taken out of the others.
  std::vector<Index> order(count);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(
      order, {}, [&](Index k) { return std::abs(centre + offsets[k] - inverse_.shift().value()); });
  multiply_in_place<Scalar>(vectors_.view(), view(product(factor, pick_columns(vectors, order))),
                            0);
  for (Index k = 0; k < count; ++k) {
    values_[k] = std::clamp(centre + offsets[order[k]], bounds_.low, bounds_.high);
  }
}

template class InverseIteration<double>;
template class InverseIteration<Complex>;

}  // namespace plmr
