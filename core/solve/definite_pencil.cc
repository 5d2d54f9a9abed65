#include "core/solve/definite_pencil.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/dense/small.h"
#include "core/solve/tune.h"

namespace plmr {
namespace {

// Eigenvalues this far beyond |K| / |N + c K| would cost the small ones as many digits.
constexpr double kLargestSpread = 1e3;

// Relative to the largest, the least eigenvalue that a matrix needs to serve as a metric.
constexpr double kLeastDefinite = 1e-11;

constexpr int kMostBisections = 48;

// The eigenvectors of K in the metric P, given W with W* P W = I, and their largest eigenvalue.
template <class Scalar>
std::pair<Matrix<Scalar>, double> solve_whitened(const Matrix<Scalar>& stiffness,
                                                 const Matrix<Scalar>& whitening) {
  Matrix<Scalar> reduced = congruence(stiffness, whitening);
  std::vector<double> values(reduced.cols());
  if (!hermitian_eigen(view(reduced), std::span(values))) return {whitening, kInfinity};
  return {product(whitening, reduced), std::max(-values.front(), values.back())};
}

// The c that about maximizes the least eigenvalue of N + c K over its norm. The least eigenvector
// tells on which side of a trial the maximum lies.
template <class Scalar>
double most_definite_blend(const Matrix<Scalar>& stiffness, const Matrix<Scalar>& mass) {
  const double stiffness_norm = stiffness.norm();
  const double mass_norm = mass.norm();
  if (stiffness_norm == 0 || mass_norm == 0) return 0;
  Interval angles{-std::numbers::pi / 2, std::numbers::pi / 2};
  double best_angle = 0;
  double best = -kInfinity;
  std::vector<double> values(mass.cols());
  for (int step = 0; step < kMostBisections; ++step) {
    const double angle = (angles.low + angles.high) / 2;
    const double cosine = std::cos(angle);
    const double sine = std::sin(angle);
    Matrix<Scalar> trial = (cosine / mass_norm) * mass + (sine / stiffness_norm) * stiffness;
    if (!hermitian_eigen(view(trial), std::span(values))) break;
    if (values[0] > best) {
      best = values[0];
      best_angle = angle;
    }
    const double along_mass = std::real(congruence(mass, trial.leftCols(1))(0, 0)) / mass_norm;
    const double along_stiffness =
        std::real(congruence(stiffness, trial.leftCols(1))(0, 0)) / stiffness_norm;
    const double slope =
        values[0] > 0 ? cosine * along_stiffness - sine * along_mass : along_stiffness;
    (slope > 0 ? angles.low : angles.high) = angle;
    const double most_gain = std::abs(slope) * (angles.high - angles.low);
    if (most_gain < std::abs(values[0]) / 2) break;
  }
  return std::tan(best_angle) * mass_norm / stiffness_norm;
}

}  // namespace

template <class Scalar>
auto DefinitePencil<Scalar>::solve(const Matrix<Scalar>& stiffness, const Matrix<Scalar>& mass)
    -> std::optional<Eigenvectors> {
  Matrix<Scalar> metric = mass + blend_ * stiffness;
  const double metric_norm = metric.norm();
  if (inverse_cholesky(view(metric), kLeastDefinite)) {
    auto [vectors, largest] = solve_whitened(stiffness, metric);
    const double bound = blend_ == 0 ? stiffness.norm() / metric_norm : 1 / std::abs(blend_);
    if (largest <= kLargestSpread * bound) return Eigenvectors{std::move(vectors), true};
  }
  tune_count("blend");

  blend_ = most_definite_blend(stiffness, mass);
  metric = mass + blend_ * stiffness;
  std::vector<double> values(mass.cols());
  if (!hermitian_eigen(view(metric), std::span(values))) return std::nullopt;
  const double largest = std::max(-values.front(), values.back());
  const double least = largest > 0 ? kLeastDefinite * largest : 1;
  for (Index k = 0; k < metric.cols(); ++k) {
    metric.col(k) /= std::sqrt(std::max(std::abs(values[k]), least));
  }
  return Eigenvectors{solve_whitened(stiffness, metric).first, values.front() > least};
}

template class DefinitePencil<double>;
template class DefinitePencil<Complex>;

}  // namespace plmr
