#include "core/extract/definite_pencil.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include "core/dense/small.h"

namespace plmr {
namespace {

// Eigenvalues this far beyond |K| / |N + c K| would cost the small ones as many digits.
constexpr double kLargestSpread = 1e3;

// Relative to the largest, the least eigenvalue that a matrix needs to serve as a metric.
constexpr double kLeastDefinite = 1e-11;

// A metric that is less definite than this is used only if there is no other way.
constexpr double kWellDefinite = 1e-6;

// Eigenvalues of a projected matrix below this share of the largest are its rounding.
constexpr double kNullShare = 1e-14;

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

// For N = C C*, the eigenvectors of C* (K - s N)^-1 C give those of the pencil, and its eigenvalues
// are 1 / (delta - s). Directions that K and N both annul are left out of the inverse.
template <class Scalar>
std::pair<Matrix<Scalar>, std::vector<double>> solve_transformed(const Matrix<Scalar>& stiffness,
                                                                 const Matrix<Scalar>& mass,
                                                                 const Matrix<Scalar>& root,
                                                                 double shift) {
  Matrix<Scalar> basis = stiffness - shift * mass;
  std::vector<double> values(basis.cols());
  hermitian_eigen(view(basis), std::span(values));
  const double noise = kNullShare * std::max(-values.front(), values.back());
  Matrix<Scalar> scaled = adjoint_product(basis, root);
  for (Index i = 0; i < scaled.rows(); ++i)
    scaled.row(i) *= std::abs(values[i]) > noise ? 1 / values[i] : 0;
  const Matrix<Scalar> solved = product(basis, scaled);
  const Matrix<Scalar> transformed = adjoint_product(root, solved);
  Matrix<Scalar> vectors = 0.5 * (transformed + transformed.adjoint());
  values.resize(root.cols());
  hermitian_eigen(view(vectors), std::span(values));
  for (double& value : values) value = shift + 1 / value;
  return {product(solved, vectors), values};
}

// All eigenvectors, the infinite eigenvalues' last; none unless N is semidefinite.
template <class Scalar>
std::optional<Matrix<Scalar>> solve_semidefinite(const Matrix<Scalar>& stiffness,
                                                 const Matrix<Scalar>& mass) {
  Matrix<Scalar> basis = mass;
  std::vector<double> values(mass.cols());
  if (!hermitian_eigen(view(basis), std::span(values))) return std::nullopt;
  const double noise = kNullShare * values.back();
  if (!(noise > 0) || values.front() < -100 * noise) return std::nullopt;
  const Index nullity = std::ranges::count_if(values, [&](double value) { return value <= noise; });
  Matrix<Scalar> root = basis.rightCols(basis.cols() - nullity);
  for (Index k = 0; k < root.cols(); ++k) root.col(k) *= std::sqrt(values[nullity + k]);

  // A first solution finds a shift that is near zero, where accuracy counts, yet in a wide gap.
  std::vector<double> rough =
      solve_transformed(stiffness, mass, root, 1e-3 * stiffness.norm() / mass.norm()).second;
  std::erase_if(rough, [](double value) { return !std::isfinite(value); });
  std::ranges::sort(rough, {}, [](double value) { return std::abs(value); });
  const double reach = rough.empty() ? 0 : std::abs(rough[rough.size() / 2]);
  const double unit = std::max(reach, 1e-6 * stiffness.norm() / mass.norm());
  const auto clearance = [&](double share) {
    double least = kInfinity;
    for (const double value : rough) least = std::min(least, std::abs(value - share * unit));
    return least;
  };
  const std::array shares{-1.5, -1.1, -0.7, -0.3, 0.3, 0.7, 1.1, 1.5};
  const double share = *std::ranges::max_element(shares, {}, clearance);
  Matrix<Scalar> vectors = solve_transformed(stiffness, mass, root, share * unit).first;

  Matrix<Scalar> turn = congruence(stiffness, basis.leftCols(nullity));
  if (nullity > 0) hermitian_eigen(view(turn), std::span(values).first(nullity));
  append_columns(vectors, product(basis.leftCols(nullity), turn));
  return vectors;
}

}  // namespace

template <class Scalar>
auto DefinitePencil<Scalar>::solve(const Matrix<Scalar>& stiffness, const Matrix<Scalar>& mass)
    -> std::optional<Eigenvectors> {
  if (constrained_) {
    if (auto vectors = solve_semidefinite(stiffness, mass))
      return Eigenvectors{std::move(*vectors), true};
    constrained_ = false;
  }
  Matrix<Scalar> metric = mass + blend_ * stiffness;
  const double metric_norm = metric.norm();
  if (inverse_cholesky(view(metric), kLeastDefinite)) {
    auto [vectors, largest] = solve_whitened(stiffness, metric);
    const double bound = blend_ == 0 ? stiffness.norm() / metric_norm : 1 / std::abs(blend_);
    if (largest <= kLargestSpread * bound) return Eigenvectors{std::move(vectors), true};
  }

  blend_ = most_definite_blend(stiffness, mass);
  metric = mass + blend_ * stiffness;
  std::vector<double> values(mass.cols());
  if (!hermitian_eigen(view(metric), std::span(values))) return std::nullopt;
  const double largest = std::max(-values.front(), values.back());
  if (values.front() < kWellDefinite * largest) {
    if (auto vectors = solve_semidefinite(stiffness, mass)) {
      constrained_ = values.front() < kLeastDefinite * largest;
      return Eigenvectors{std::move(*vectors), true};
    }
  }
  const double least = largest > 0 ? kLeastDefinite * largest : 1;
  for (Index k = 0; k < metric.cols(); ++k) {
    metric.col(k) /= std::sqrt(std::max(std::abs(values[k]), least));
  }
  return Eigenvectors{solve_whitened(stiffness, metric).first, values.front() > least};
}

template class DefinitePencil<double>;
template class DefinitePencil<Complex>;

}  // namespace plmr
