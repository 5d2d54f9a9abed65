#include "core/method/unfactored/end_space.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/dense/small.h"
#include "core/problem/products.h"

namespace plmr {
namespace {

template <class Scalar>
std::vector<double> diagonalize(Matrix<Scalar>& matrix) {
  std::vector<double> values(matrix.rows());
  matrix = ((matrix + matrix.adjoint()) / 2).eval();
  if (!hermitian_eigen<Scalar>(view(matrix), values)) {
    throw InputError("a product with the problem's terms is not finite");
  }
  return values;
}

// The combination is this multiple of the identity; zero if it is none.
template <class Scalar>
double identity_multiple(const Problem<Scalar>& problem, std::span<const double> coefficients) {
  double sum = 0;
  for (std::size_t j = 0; j < coefficients.size(); ++j) {
    const double multiple = problem.terms()[j].action->identity_multiple();
    if (coefficients[j] != 0 && multiple == 0) return 0;
    sum += coefficients[j] * multiple;
  }
  return sum;
}

// The eigenvalues nu and vectors of a projected F(mu), with nu' for each.
template <class Scalar>
struct Spectrum {
  Spectrum(const SpectrumEnd<Scalar>& end, const std::vector<Matrix<Scalar>>& terms, double point)
      : mu(point),
        vectors(combination(terms, end.values(mu))),
        values(diagonalize(vectors)),
        descents(real_dots(vectors, product(combination(terms, end.descents(mu)), vectors))) {
    const std::vector<double> coefficients = end.values(mu);
    for (std::size_t j = 0; j < terms.size(); ++j) {
      rounding += kEpsilon * std::abs(coefficients[j]) * terms[j].norm();
    }
  }

  double mu;
  Matrix<Scalar> vectors;
  std::vector<double> values;
  std::vector<double> descents;
  double rounding = 0;
};

// Newton's method on nu_i(mu) = 0, within a bracket. Where nu_i rises, the root lies to the left.
template <class Scalar>
Spectrum<Scalar> find_root(const SpectrumEnd<Scalar>& end, const std::vector<Matrix<Scalar>>& terms,
                           Index i, double guess) {
  constexpr int kMostSteps = 200;
  Interval bracket = end.domain();
  Spectrum<Scalar> at(end, terms, std::clamp(guess, bracket.low, bracket.high));
  for (int step = 0; step < kMostSteps; ++step) {
    const bool falls = at.descents[i] > 0;
    if (falls && std::abs(at.values[i]) <= at.rounding) break;
    const bool is_left = at.values[i] > 0 && (falls || std::isfinite(end.domain().low));
    (is_left ? bracket.low : bracket.high) = at.mu;
    double next =
        std::clamp(at.mu + at.values[i] / at.descents[i], end.domain().low, end.domain().high);
    if (falls && std::abs(next - at.mu) <= 2 * kEpsilon * std::abs(at.mu)) break;
    if (!falls || !(next >= bracket.low && next <= bracket.high)) {
      const double stride = std::max(1.0, std::abs(at.mu));
      next = std::isinf(bracket.low)    ? at.mu - stride
             : std::isinf(bracket.high) ? at.mu + stride
                                        : std::midpoint(bracket.low, bracket.high);
    }
    if (next == at.mu) break;
    at = Spectrum<Scalar>(end, terms, next);
  }
  return at;
}

}  // namespace

template <class Scalar>
EndSpace<Scalar>::EndSpace(const SpectrumEnd<Scalar>& end, Index capacity, Index width,
                           Statistics& statistics)
    : end_(end), statistics_(statistics), basis_(end.order(), capacity), work_(end.order(), width) {
  if (end.is_linear()) {
    parts_ = {end.descents(0), end.values(0)};
  } else {
    parts_.assign(1 + end.term_count(), std::vector<double>(end.term_count()));
    for (Index j = 0; j < end.term_count(); ++j) parts_[1 + j][j] = 1;
    std::vector<double> sizes = end.values(std::clamp(0.0, end.domain().low, end.domain().high));
    for (double& size : sizes) size = std::isfinite(size) ? std::abs(size) : 0;
    weights_ = end.problem().row_weights(sizes);
  }
  projections_.resize(parts_.size());
}

template <class Scalar>
void EndSpace<Scalar>::project(std::size_t part, Index first, Index count) {
  const Index size = first + count;
  View<Scalar> images = basis_.columns(first, count);
  double factor = identity_multiple(end_.problem(), parts_[part]);
  if (factor == 0) {
    const Stopwatch stopwatch(statistics_.sparse_seconds);
    if (part == 0 && !weights_.empty()) {
      scale_rows<Scalar>(images, weights_, work_.columns(0, count));
    } else {
      apply_combination<Scalar>(end_.problem(), parts_[part], images, work_.columns(0, count));
    }
    images = work_.columns(0, count);
    factor = 1;
  }
  const Stopwatch stopwatch(statistics_.dense_seconds);
  Matrix<Scalar> columns(size, count);
  adjoint_multiply<Scalar>(basis_.columns(0, size), images, view(columns));
  Matrix<Scalar>& projection = projections_[part];
  projection.conservativeResize(size, size);
  projection.rightCols(count) = factor * columns;
  projection.bottomRows(count) = factor * columns.adjoint();
}

template <class Scalar>
bool EndSpace<Scalar>::factor_gram(Index size, double least_pivot) {
  Matrix<Scalar> factor = projections_[0].topLeftCorner(size, size);
  if (!inverse_cholesky<Scalar>(view(factor), least_pivot)) return false;
  normalizer_ = std::move(factor);
  return true;
}

// With T the new columns and G their Gram matrix's Schur complement: T = (T - V (V*V)^-1 V*T)
// G^-1/2.
template <class Scalar>
Index EndSpace<Scalar>::orthonormalize_vacant(Index count) {
  constexpr double kDependent = 1e-13;
  constexpr double kNegative = -1e-8;
  const Matrix<Scalar>& gram = projections_[0];
  Eigen::VectorXd scales = gram.diagonal().tail(count).real();
  for (double& scale : scales) scale = scale == 0 ? 0 : 1 / std::sqrt(std::abs(scale));
  const Matrix<Scalar> overlap = gram.topRightCorner(size_, count) * scales.asDiagonal();
  const Matrix<Scalar> along = adjoint_product(normalizer_, overlap);
  Matrix<Scalar> rest =
      scales.asDiagonal() * gram.bottomRightCorner(count, count) * scales.asDiagonal();
  rest -= adjoint_product(along, along);
  const std::vector<double> values = diagonalize(rest);
  if (values.front() < kNegative)
    throw InputError("the matrix that lambda multiplies is not definite");
  const Index kept = values.end() - std::ranges::upper_bound(values, kDependent);
  for (Index k = count - kept; k < count; ++k) rest.col(k) /= std::sqrt(values[k]);
  Matrix<Scalar> map(size_ + count, kept);
  map.topRows(size_) = -product(normalizer_, product(along, rest.rightCols(kept)));
  map.bottomRows(count) = scales.asDiagonal() * rest.rightCols(kept);
  const Stopwatch stopwatch(statistics_.dense_seconds);
  if (kept > 0) multiply_in_place<Scalar>(basis_.view(), view(map), size_);
  return kept;
}

template <class Scalar>
Index EndSpace<Scalar>::take(Index count) {
  // Rounding in the projections grows by about the inverse of this.
  constexpr double kLeastPivot = 3e-3;
  constexpr int kMostPasses = 3;
  for (int pass = 0; pass < kMostPasses && count > 0; ++pass) {
    project(0, size_, count);
    if (factor_gram(size_ + count, kLeastPivot)) {
      for (std::size_t part = 1; part < parts_.size(); ++part) project(part, size_, count);
      size_ += count;
      return count;
    }
    count = orthonormalize_vacant(count);
  }
  projections_[0].conservativeResize(size_, size_);
  return 0;
}

template <class Scalar>
EndRitzPairs<Scalar> EndSpace<Scalar>::ritz_pairs(Index count,
                                                  std::span<const double> guesses) const {
  const Stopwatch stopwatch(statistics_.projected_seconds);
  count = std::min(count, size_);
  if (!end_.is_linear()) return nonlinear_ritz_pairs(count, guesses);
  Matrix<Scalar> vectors = congruence(projections_[1], normalizer_);
  std::vector<double> values = diagonalize(vectors);
  values.resize(count);
  return {std::move(values), product(normalizer_, vectors.leftCols(count))};
}

// Eigenvalue i is the root of the i-th eigenvalue of the matrix F(mu).
template <class Scalar>
EndRitzPairs<Scalar> EndSpace<Scalar>::nonlinear_ritz_pairs(Index count,
                                                            std::span<const double> guesses) const {
  // Copies must come from one decomposition to be independent.
  constexpr double kCopy = 1e3;
  std::vector<Matrix<Scalar>> terms;
  for (std::size_t part = 1; part < parts_.size(); ++part) {
    terms.push_back(congruence(projections_[part], normalizer_));
  }
  std::vector<double> values;
  Matrix<Scalar> vectors(size_, count);
  std::optional<Spectrum<Scalar>> at;
  for (Index i = 0; i < count; ++i) {
    if (!at || (std::abs(at->values[i]) > kCopy * at->rounding && at->mu < end_.domain().high)) {
      const double guess = i < std::ssize(guesses) ? guesses[i] : at ? at->mu : 0;
      at = find_root(end_, terms, i, guess);
    }
    const double descent = at->descents[i];
    const bool is_root = descent > 0 && std::abs(at->values[i]) <= kCopy * at->rounding;
    const double value = at->mu + (is_root ? at->values[i] / descent : 0);
    values.push_back(
        std::clamp(value, i > 0 ? values.back() : end_.domain().low, end_.domain().high));
    vectors.col(i) = at->vectors.col(i) / (descent > 0 ? std::sqrt(descent) : 1);
  }
  return {std::move(values), product(normalizer_, vectors)};
}

template <class Scalar>
View<Scalar> EndSpace<Scalar>::combine(const Matrix<Scalar>& coordinates) {
  const Stopwatch stopwatch(statistics_.dense_seconds);
  const View<Scalar> result = work_.columns(0, coordinates.cols());
  multiply<Scalar>(basis_.columns(0, size_), view(coordinates), result);
  return result;
}

template <class Scalar>
Matrix<Scalar> EndSpace<Scalar>::restart(const Matrix<Scalar>& coordinates) {
  const Stopwatch stopwatch(statistics_.dense_seconds);
  const Matrix<Scalar> to_orthonormal = adjoint_product(normalizer_, projections_[0]);
  const Matrix<Scalar> wanted = product(to_orthonormal, coordinates);
  Matrix<Scalar> kept(size_, std::min(size_, coordinates.cols()));
  unitary_factor<Scalar>(view(wanted.leftCols(kept.cols())), view(kept));
  const Matrix<Scalar> map = product(normalizer_, kept);
  multiply_in_place<Scalar>(basis_.view(), view(map), 0);
  for (Matrix<Scalar>& projection : projections_) projection = congruence(projection, map);
  size_ = kept.cols();
  if (!factor_gram(size_, 0)) refresh();
  return adjoint_product(kept, to_orthonormal);
}

template <class Scalar>
void EndSpace<Scalar>::refresh() {
  for (Index first = 0; first < size_; first += work_.cols()) {
    for (std::size_t part = 0; part < parts_.size(); ++part) {
      project(part, first, std::min(work_.cols(), size_ - first));
    }
  }
  if (!factor_gram(size_, 0)) throw InputError("the matrix that lambda multiplies is not definite");
}

template <class Scalar>
Block<Scalar> EndSpace<Scalar>::vectors(const Matrix<Scalar>& coordinates) const {
  const Stopwatch stopwatch(statistics_.dense_seconds);
  Block<Scalar> result(end_.order(), coordinates.cols());
  multiply<Scalar>(basis_.columns(0, size_), view(coordinates), result.view());
  return result;
}

template class EndSpace<double>;
template class EndSpace<Complex>;

}  // namespace plmr
