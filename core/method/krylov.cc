#include "core/method/krylov.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/dense/small.h"

namespace plmr {
namespace {

// A direction this much weaker than the strongest is rounding, or has converged.
constexpr double kNegligible = 1e-7;

// A larger correction is one between copies of an eigenvalue, which need none.
constexpr double kLargestStep = 1e-3;

}  // namespace

template <class Scalar>
Matrix<Scalar> decoupled(const OrientedProblem<Scalar>& problem, const SearchSpace<Scalar>& space,
                         const Matrix<Scalar>& vectors, const Matrix<Scalar>& locked) {
  if (locked.cols() == 0) return vectors;
  const Coefficients at_zero = problem.at(0);
  const Matrix<Scalar> constant = combination(space.projections(), at_zero.values);
  const Matrix<Scalar> slope = combination(space.projections(), at_zero.slopes);
  const std::vector<double> locked_constants = real_dots(locked, product(constant, locked));
  const std::vector<double> locked_slopes = real_dots(locked, product(slope, locked));
  Matrix<Scalar> residuals = product(constant, vectors);
  const Matrix<Scalar> derivatives = product(slope, vectors);
  std::vector<double> values = real_dots(vectors, residuals);
  const std::vector<double> slopes = real_dots(vectors, derivatives);
  for (Index k = 0; k < vectors.cols(); ++k) {
    values[k] /= -slopes[k];
    residuals.col(k) += values[k] * derivatives.col(k);
  }
  Matrix<Scalar> steps = adjoint_product(locked, residuals);
  for (Index k = 0; k < steps.cols(); ++k) {
    for (Index i = 0; i < steps.rows(); ++i) {
      const Scalar step = steps(i, k) / (locked_constants[i] + values[k] * locked_slopes[i]);
      steps(i, k) = std::abs(step) < kLargestStep ? step : 0;
    }
  }
  return vectors - product(locked, steps);
}

template <class Scalar>
auto SharedResiduals<Scalar>::find(const OrientedProblem<Scalar>& problem,
                                   const SearchSpace<Scalar>& space,
                                   const ProjectedProblem<Scalar>& projected, Index most)
    -> std::optional<SharedResiduals> {
  const std::vector<double>& values = projected.estimates();
  if (values.empty()) return std::nullopt;
  if (!std::ranges::all_of(values, [](double value) { return std::isfinite(value); }))
    return std::nullopt;
  const Matrix<Scalar> vectors =
      decoupled(problem, space, projected.estimated_vectors(), projected.deflation().coordinates());
  const auto images = products(space.sketches(), vectors);
  const Coefficients at_zero = problem.at(0);
  Matrix<Scalar> residuals = combination(images, at_zero.values);
  const Matrix<Scalar> slopes = combination(images, at_zero.slopes);
  for (Index k = 0; k < residuals.cols(); ++k) {
    residuals.col(k) += values[k] * slopes.col(k);
  }

  // Gram-Schmidt with pivoting.
  SharedResiduals result(problem, space);
  result.directions_.resize(residuals.rows(), 0);
  const Matrix<Scalar> whole = residuals;
  const double strongest = residuals.colwise().norm().maxCoeff();
  for (Index next = 0; residuals.colwise().norm().maxCoeff(&next) > kNegligible * strongest;) {
    if (result.size() == most) return std::nullopt;
    const Matrix<Scalar> direction = residuals.col(next).normalized();
    residuals -= product(direction, adjoint_product(direction, residuals));
    append_columns(result.directions_, direction);
  }
  if (result.size() == 0) return std::nullopt;

  // The least-squares way to make each direction lets no rounding grow from step to step.
  const Matrix<Scalar> shares = adjoint_product(whole, result.directions_);
  Matrix<Scalar> mixing(shares.rows(), shares.cols());
  unitary_factor<Scalar>(view(shares), view(mixing));
  result.coordinates_ = product(vectors, mixing);
  for (Index k = 0; k < mixing.rows(); ++k) mixing.row(k) *= values[k];
  append_columns(result.coordinates_, product(vectors, mixing));
  return result;
}

template <class Scalar>
bool SharedResiduals<Scalar>::serves(const RitzPair<Scalar>& pair) const {
  const auto images = products(space_->sketches(), pair.coordinates);
  const Matrix<Scalar> residual = combination(images, problem_->at(pair.value).values);
  const double rest =
      (residual - product(directions_, adjoint_product(directions_, residual))).norm();
  return rest <= residual.norm() / 2;
}

template <class Scalar>
void SharedResiduals<Scalar>::form(View<Scalar> residuals, View<Scalar> work,
                                   Statistics& statistics) const {
  Matrix<Scalar> coordinates = coordinates_;
  pad_rows(coordinates, space_->dimension());
  space_->combine(coordinates, work);
  const Stopwatch stopwatch(statistics.sparse_seconds);
  const std::vector<double> zeros(size());
  const View<Scalar> first = work.columns(0, size());
  problem_->apply(first, zeros, residuals);
  problem_->apply_derivative(work.columns(size(), size()), zeros, first);
  add_scaled_columns<Scalar>(first, std::vector<double>(size(), 1), residuals);
}

bool KrylovSchedule::is_due(Index found, Index missing) {
  if (!due_at_) {
    wait_ = found - began_at_ >= worthwhile_ ? 0 : 2 * wait_ + worthwhile_;
    due_at_ = found + wait_;
  }
  if (found < *due_at_ || missing < worthwhile_) return false;
  began_at_ = found;
  due_at_.reset();
  return true;
}

template Matrix<double> decoupled(const OrientedProblem<double>&, const SearchSpace<double>&,
                                  const Matrix<double>&, const Matrix<double>&);
template Matrix<Complex> decoupled(const OrientedProblem<Complex>&, const SearchSpace<Complex>&,
                                   const Matrix<Complex>&, const Matrix<Complex>&);
template class SharedResiduals<double>;
template class SharedResiduals<Complex>;

}  // namespace plmr
