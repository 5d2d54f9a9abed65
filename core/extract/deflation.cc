#include "core/extract/deflation.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/dense/small.h"

namespace plmr {
namespace {

// A correction along a locked vector spoils their orthogonality by as much. The eigenvectors of a
// nonlinear problem need only stay independent.
constexpr double kLargestLinearSoftening = 3e-7;
constexpr double kLargestNonlinearSoftening = 1e-3;

}  // namespace

template <class Scalar>
void Deflation<Scalar>::reset(const Matrix<Scalar>& coordinates, std::span<const double> values) {
  locked_ = coordinates;
  values_.assign(values.begin(), values.end());
  coefficients_.clear();
  for (const double value : values) coefficients_.push_back(problem_.at(value));
  images_ = products(space_.projections(), coordinates);
}

template <class Scalar>
double Deflation<Scalar>::largest_softening() const {
  return problem_.base().is_linear() ? kLargestLinearSoftening : kLargestNonlinearSoftening;
}

template <class Scalar>
Matrix<Scalar> Deflation<Scalar>::constraints(double point) const {
  const Coefficients here = problem_.at(point);
  Matrix<Scalar> result = Matrix<Scalar>::Zero(locked_.rows(), locked_.cols());
  for (Index i = 0; i < locked_.cols(); ++i) {
    for (std::size_t j = 0; j < images_.size(); ++j) {
      result.col(i) += images_[j].col(i) * weight(i, j, here, point);
    }
  }
  return result;
}

template <class Scalar>
void Deflation<Scalar>::deflate(RitzPair<Scalar>& pair) const {
  const auto images = products(space_.projections(), pair.coordinates);
  pair.slope = dot(problem_.at(pair.value).slopes, forms_of(pair.coordinates, images, 0));
  const Matrix<Scalar> normals = constraints(pair.value);
  Matrix<Scalar> locked_products = adjoint_product(normals, locked_);
  Matrix<Scalar> shares = adjoint_product(normals, pair.coordinates);
  // A small share of a vector that is long in [x, y] is a large angle.
  if (solve_linear(view(locked_products), view(shares)) &&
      std::max(shares.norm(), overlap_with_locked(pair)) > largest_softening() / 2) {
    pair.coordinates = (pair.coordinates - product(locked_, shares)).normalized();
  }
}

// Deflation takes the locked vectors for exact, so their own residuals set a floor under later
// ones.
template <class Scalar>
void Deflation<Scalar>::soften(RitzPair<Scalar>& pair, const Coefficients& here,
                               Matrix<Scalar> couplings) const {
  double inherited = 0;
  Matrix<Scalar> withheld = Matrix<Scalar>::Zero(locked_.cols(), 1);
  for (Index i = 0; i < locked_.cols(); ++i) {
    const std::vector<double> forms = forms_of(locked_, images_, i);
    const Scalar coupling = std::exchange(couplings(i, 0), 0);
    const Scalar step = coupling / dot(here.values, forms);
    const double angle = std::abs(step) * std::sqrt(std::abs(dot(here.slopes, forms) / pair.slope));
    if (angle < largest_softening()) {
      couplings(i, 0) = step;
    } else if (angle < kLargestNonlinearSoftening) {
      withheld(i, 0) = step;
      pair.drift += std::abs(coupling * step / pair.slope);
    } else {
      inherited += std::norm(coupling);
    }
  }
  pair.coordinates = (pair.coordinates - product(locked_, couplings)).normalized();
  const auto images = products(space_.projections(), pair.coordinates);
  pair.slope = dot(here.slopes, forms_of(pair.coordinates, images, 0));
  const Matrix<Scalar> sketch = combination(space_.sketches(), here.values);
  pair.residual = product(sketch, pair.coordinates).norm();
  pair.is_mostly_inherited = std::sqrt(inherited) > pair.residual / 4;
  if (pair.drift == 0) return;
  const Matrix<Scalar> corrected = pair.coordinates - product(locked_, withheld);
  // Twice, as a sketch only estimates.
  pair.own_share = std::min(2 * product(sketch, corrected).norm() / pair.residual, 1.0);
}

template <class Scalar>
double Deflation<Scalar>::overlap(const RitzPair<Scalar>& first,
                                  const RitzPair<Scalar>& second) const {
  const Coefficients at_first = problem_.at(first.value);
  const Coefficients at_second = problem_.at(second.value);
  Scalar sum = 0;
  for (std::size_t j = 0; j < space_.projections().size(); ++j) {
    const double factor = divided_difference(at_first, first.value, at_second, second.value, j);
    if (factor == 0) continue;
    const Matrix<Scalar> image = product(space_.projections()[j], second.coordinates);
    sum += factor * first.coordinates.col(0).dot(image.col(0));
  }
  return std::abs(sum) / std::sqrt(std::abs(first.slope)) / std::sqrt(std::abs(second.slope));
}

template <class Scalar>
double Deflation<Scalar>::overlap_with_locked(const RitzPair<Scalar>& pair) const {
  if (locked_.cols() == 0) return 0;
  Matrix<Scalar> cosines = adjoint_product(constraints(pair.value), pair.coordinates);
  for (Index i = 0; i < locked_.cols(); ++i) {
    const double slope = dot(coefficients_[i].slopes, forms_of(locked_, images_, i));
    cosines(i, 0) /= std::sqrt(std::abs(slope)) * std::sqrt(std::abs(pair.slope));
  }
  return cosines.norm();
}

template class Deflation<double>;
template class Deflation<Complex>;

}  // namespace plmr
