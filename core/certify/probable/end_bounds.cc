#include "core/certify/probable/end_bounds.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "core/dense/small.h"
#include "core/function/outward.h"
#include "core/function/range.h"
#include "core/problem/products.h"

namespace plmr {
namespace {

constexpr Index kColumnsAtOnce = 4;

// An operator's product cannot be compensated. It is taken to be right to this share of its norm.
constexpr double kOperatorRounding = 2 * kEpsilon;

// Covers the rounding of the norms and of the bounds' own arithmetic.
constexpr double kReserve = 1.01;

template <class Scalar>
std::vector<double> squares_of(View<const Scalar> block, std::span<const double> weights = {}) {
  std::vector<double> squares(block.cols);
  squared_norms<Scalar>(block, weights, squares);
  return squares;
}

template <class Scalar>
Block<Scalar> exact_residuals(const SpectrumEnd<Scalar>& end, View<const Scalar> vectors,
                              std::span<const double> points) {
  Matrix<double> coefficients(end.term_count(), vectors.cols);
  for (Index k = 0; k < vectors.cols; ++k) {
    std::ranges::copy(end.values(points[k]), coefficients.col(k).data());
  }
  Block<Scalar> residuals(vectors.rows, vectors.cols);
  apply_compensated<Scalar>(end.problem(), view(std::as_const(coefficients)), vectors, {},
                            residuals.view());
  return residuals;
}

// left* diag(weights) right
template <class Scalar>
Matrix<Scalar> weighted_product(View<const Scalar> left, std::span<const double> weights,
                                View<const Scalar> right) {
  Block<Scalar> scaled(weights.empty() ? 0 : right.rows, right.cols);
  if (!weights.empty()) scale_rows<Scalar>(right, weights, scaled.view());
  Matrix<Scalar> result(left.cols, right.cols);
  adjoint_multiply<Scalar>(left, weights.empty() ? right : scaled.view(), view(result));
  return result;
}

}  // namespace

template <class Scalar>
std::vector<double> coefficient_blurs(const SpectrumEnd<Scalar>& end, double mu) {
  std::vector<double> blurs;
  for (const Term<Scalar>& term : end.problem().terms()) {
    blurs.push_back(width(enclose(term.function, exactly(end.turn(mu))).value));
  }
  return blurs;
}

template <class Scalar>
EndBounds<Scalar>::EndBounds(const SpectrumEnd<Scalar>& end, std::span<const double> values,
                             View<const Scalar> vectors, std::span<const double> descent,
                             double falls_from, Context& context)
    : end_(end),
      vectors_(vectors),
      inverse_descent_(descent.begin(), descent.end()),
      descent_(descent),
      falls_from_(falls_from),
      couplings_(vectors.cols, vectors.cols),
      overlaps_(vectors.cols, vectors.cols) {
  for (double& entry : inverse_descent_) entry = 1 / entry;
  for (const double value : values)
    pairs_.push_back({.column = std::ssize(pairs_), .value = value});
  for (Index first = 0; first < vectors.cols; first += kColumnsAtOnce) {
    context.poll();
    measure(first, std::min(kColumnsAtOnce, vectors.cols - first));
  }
  for (Index i = 0; i < vectors.cols; ++i) {
    const double scale = 1 / std::sqrt(pairs_[i].slope);
    for (Matrix<double>* matrix : {&couplings_, &overlaps_}) {
      matrix->row(i) *= scale;
      matrix->col(i) *= scale;
    }
  }
  if (!end.is_linear()) form_clusters();
  inverse_descent_ = std::vector<double>();
}

template <class Scalar>
void EndBounds<Scalar>::measure(Index first, Index count) {
  const Problem<Scalar>& problem = end_.problem();
  const View<const Scalar> x = vectors_.columns(first, count);
  const std::span<Enclosed> pairs = std::span(pairs_).subspan(first, count);
  std::vector<double> values;
  for (const Enclosed& pair : pairs) values.push_back(pair.value);
  Block<Scalar> work = exact_residuals(end_, x, values);
  const std::vector<double> plain = squares_of<Scalar>(work.view());
  const std::vector<double> weighted = squares_of<Scalar>(work.view(), inverse_descent_);
  const std::vector<double> lengths = squares_of(x);
  couplings_.middleCols(first, count) =
      weighted_product<Scalar>(vectors_, {}, work.view()).cwiseAbs();
  for (Index k = 0; k < count; k += end_.is_linear() ? count : 1) {
    const Index together = end_.is_linear() ? count : 1;
    apply_combination<Scalar>(problem, end_.descents(values[k]), x.columns(k, together),
                              work.columns(k, together));
  }
  const Matrix<Scalar> overlaps = weighted_product<Scalar>(vectors_, {}, work.view());
  overlaps_.middleCols(first, count) = overlaps.cwiseAbs();
  for (Index k = 0; k < count; ++k) {
    pairs[k].slope = std::real(overlaps(first + k, k));
    pairs[k].backward_error =
        plain[k] == 0 ? 0 : std::sqrt(plain[k] / lengths[k]) / end_.magnitude(values[k]);
    residuals_.push_back(std::sqrt(weighted[k] / pairs[k].slope));
  }

  // What is unknown of F is at most the sum of blurs[j] times the terms' majorants.
  double most_blur = 0;
  for (Index j = 0; j < end_.term_count(); ++j) {
    const std::vector<double>& majorant = problem.majorant(j);
    const std::vector<double> sizes = squares_of(x, majorant);
    const Term<Scalar>& term = problem.terms()[j];
    const bool is_exact = term.matrix || term.action->identity_multiple() != 0;
    double largest = 0;
    for (Index k = 0; k < count; ++k) {
      const double coefficient = std::abs(end_.values(values[k])[j]);
      const double blur = coefficient_blurs(end_, values[k])[j] +
                          coefficient * (is_exact ? 1e3 * kEpsilon * kEpsilon : kOperatorRounding);
      const double size = sizes[k] / pairs[k].slope;
      pairs[k].rounding += kEpsilon * coefficient * size;
      pairs[k].input_error += problem.input_rounding(j) * coefficient * size;
      pairs[k].blur += blur * size;
      largest = std::max(largest, blur);
    }
    double ratio = 0;
    for (Index i = 0; i < end_.order(); ++i)
      ratio = std::max(ratio, majorant[i] * inverse_descent_[i]);
    most_blur += largest * ratio;
  }
  blur_ = std::max(blur_, most_blur);
}

// Lehmann's bounds from below and Ritz's from above, with Gershgorin's circles for what rounding
// has left off the diagonals.
template <class Scalar>
std::vector<double> EndBounds<Scalar>::linear_errors(double tau) const {
  const Index count = std::ssize(pairs_);
  const Index below = std::ranges::lower_bound(pairs_, tau, {}, &Enclosed::value) - pairs_.begin();
  const auto coupling = [&](Index i, Index j) {
    return couplings_(i, j) + std::sqrt(pairs_[i].blur * pairs_[j].blur);
  };
  std::vector<double> lows;
  std::vector<double> highs;
  for (Index i = 0; i < count; ++i) {
    double first_order = 0;
    for (Index j = 0; j < count; ++j) first_order += coupling(j, i);
    double weight = 2 - overlaps_.row(i).sum();
    if (!(weight > 0.5)) return std::vector(pairs_.size(), kInfinity);
    highs.push_back(first_order / weight);
    if (i >= below) {
      lows.push_back(pairs_[i].value - tau);
      continue;
    }
    for (Index j = 0; j < below; ++j) weight -= coupling(i, j) / (tau - pairs_[j].value);
    if (!(weight > 0.5)) return std::vector(pairs_.size(), kInfinity);
    const double residual = residuals_[i] + std::sqrt(blur_ * pairs_[i].blur);
    const double second_order = double(below) * residual * residual / (tau - pairs_[i].value);
    lows.push_back((first_order + second_order) / weight);
  }
  // The bounds belong to the eigenvalues in their own ascending order.
  std::vector<double> errors(pairs_.size());
  for (Index i = 0; i < count; ++i) {
    for (Index j = 0; j < count; ++j) {
      const double distance = std::abs(pairs_[j].value - pairs_[i].value);
      if (j >= i) errors[i] = std::max(errors[i], lows[j] - distance);
      if (j <= i) errors[i] = std::max(errors[i], highs[j] - distance);
    }
  }
  return errors;
}

template <class Scalar>
typename EndBounds<Scalar>::Cluster EndBounds<Scalar>::cluster_of(Index first, Index end) const {
  constexpr double kLeastPivot = 1e-6;
  const double centre = std::midpoint(pairs_[first].value, pairs_[end - 1].value);
  const View<const Scalar> x = vectors_.columns(first, end - first);
  const Block<Scalar> residuals = exact_residuals(end_, x, std::vector(x.cols, centre));
  Matrix<Scalar> normalizer = weighted_product(x, descent_, x);
  if (!inverse_cholesky<Scalar>(view(normalizer), kLeastPivot))
    return {first, end, centre, kInfinity, kInfinity};
  const Matrix<Scalar> squares =
      weighted_product(residuals.view(), inverse_descent_, residuals.view());
  const Matrix<Scalar> forms = weighted_product(x, {}, residuals.view());
  return {first, end, centre, kReserve * std::sqrt(congruence(squares, normalizer).norm()) + blur_,
          congruence(forms, normalizer).norm()};
}

template <class Scalar>
void EndBounds<Scalar>::form_clusters() {
  // Clusters stand this many radii apart, so that the gaps between them are worth something.
  constexpr double kApart = 3;
  for (Index i = 0; i < std::ssize(pairs_); ++i) {
    Cluster last = cluster_of(i, i + 1);
    while (!clusters_.empty() && !(last.centre - clusters_.back().centre >
                                   kApart * (last.radius + clusters_.back().radius))) {
      last = cluster_of(clusters_.back().first, i + 1);
      clusters_.pop_back();
    }
    clusters_.push_back(last);
  }
}

// The eigenvalues of the pencil (F(mu), descent) fall at least as fast as mu rises. So a bound on
// those near zero at a cluster's centre is a bound on its eigenvalues.
template <class Scalar>
std::vector<double> EndBounds<Scalar>::nonlinear_errors(double tau) const {
  std::vector<double> errors(pairs_.size(), kInfinity);
  for (std::size_t c = 0; c < clusters_.size(); ++c) {
    const Cluster& cluster = clusters_[c];
    const bool is_below = cluster.centre + cluster.radius < tau;
    if (!(cluster.centre - cluster.radius >= falls_from_) ||
        !(is_below || (c + 1 == clusters_.size() && cluster.centre - cluster.radius > tau &&
                       cluster.centre + cluster.radius <= end_.domain().high))) {
      return std::vector(pairs_.size(), kInfinity);
    }
    double gap = tau - cluster.centre;
    for (const Cluster& other : clusters_) {
      if (&other != &cluster)
        gap = std::min(gap, std::abs(other.centre - cluster.centre) - other.radius);
    }
    gap -= cluster.offset + blur_;
    double error = is_below ? cluster.radius : cluster.centre - tau;
    if (gap > cluster.radius) {
      error = std::min(error, cluster.offset + blur_ + cluster.radius * cluster.radius / gap);
    }
    for (Index i = cluster.first; i < cluster.end; ++i) {
      errors[i] = error + std::abs(pairs_[i].value - cluster.centre);
    }
  }
  return errors;
}

template <class Scalar>
std::vector<Enclosed> EndBounds<Scalar>::enclose_below(double tau) const {
  const std::vector<double> errors = end_.is_linear() ? linear_errors(tau) : nonlinear_errors(tau);
  std::vector<Enclosed> pairs = pairs_;
  for (std::size_t i = 0; i < pairs.size(); ++i) {
    const double error = kReserve * errors[i] + kEpsilon * std::abs(pairs[i].value);
    pairs[i].error = std::isfinite(error + residuals_[i]) ? error : kInfinity;
  }
  return pairs;
}

template std::vector<double> coefficient_blurs(const SpectrumEnd<double>&, double);
template std::vector<double> coefficient_blurs(const SpectrumEnd<Complex>&, double);
template class EndBounds<double>;
template class EndBounds<Complex>;

}  // namespace plmr
