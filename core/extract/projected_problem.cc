#include "core/extract/projected_problem.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/dense/small.h"

namespace plmr {
namespace {

// A Ritz pair is solved when the residual inside the space is this share of the whole residual.
constexpr double kInsideShare = 0.1;

// A larger correction along another vector is no longer a perturbation.
constexpr double kLargestCorrection = 0.3;

// A rough Ritz value may be off by this share of its distance from the linearization.
constexpr double kNewtonShare = 0.02;

// A slope within this many roundings of zero belongs to an infinite eigenvalue.
constexpr double kMasslessRoundings = 64;

constexpr int kMostSweeps = 10;
constexpr int kMostRelinearizations = 3;  // for one pair; they converge quadratically

}  // namespace

template <class Scalar>
void ProjectedProblem<Scalar>::linearize(double point, const Matrix<Scalar>& locked,
                                         std::span<const double> locked_values) {
  deflation_.reset(locked, locked_values);
  first_ = decompose(std::clamp(point, stretch_.bounds.low, stretch_.bounds.high));
}

template <class Scalar>
auto ProjectedProblem<Scalar>::decompose(double point) -> Linearization {
  const Index size = space_.dimension();
  const Index free = size - deflation_.size();
  Linearization result{point, Matrix<Scalar>(size, 0), {}, true, {}};
  if (free <= 0) return result;

  const Coefficients here = problem_.at(point);
  Matrix<Scalar> stiffness = -stretch_.type * combination(space_.projections(), here.values);
  double mass_multiple = 0;
  bool standard = true;
  for (Index j = 0; j < problem_.term_count(); ++j) {
    mass_multiple += stretch_.type * here.slopes[j] * space_.projection_multiple(j);
    standard = standard && (here.slopes[j] == 0 || space_.projection_multiple(j) != 0);
  }
  standard = standard && mass_multiple > 0;
  Matrix<Scalar> mass;
  if (!standard) mass = stretch_.type * combination(space_.projections(), here.slopes);

  Matrix<Scalar> unitary;
  Matrix<Scalar> locked_products;
  if (deflation_.size() > 0) {
    const Matrix<Scalar> normals = deflation_.constraints(point);
    unitary.resize(size, size);
    unitary_factor<Scalar>(view(normals), view(unitary));
    stiffness = congruence(stiffness, unitary.rightCols(free));
    if (!standard) mass = congruence(mass, unitary.rightCols(free));
    locked_products = adjoint_product(normals, deflation_.coordinates());
  }

  result.estimates.resize(free);
  if (standard) {
    if (!hermitian_eigen(view(stiffness), std::span(result.estimates))) return {};
    for (double& estimate : result.estimates) estimate = point + estimate / mass_multiple;
    result.vectors.swap(stiffness);
  } else {
    auto solution = pencil_.solve(stiffness, mass);
    if (!solution) return {};
    result.exact = solution->exact;
    result.vectors.swap(solution->vectors);
    for (Index k = 0; k < free; ++k) result.vectors.col(k).normalize();
    const double massless = kMasslessRoundings * kEpsilon * mass.norm();
    const auto rises = real_dots(result.vectors, product(stiffness, result.vectors));
    const auto slopes = real_dots(result.vectors, product(mass, result.vectors));
    for (Index k = 0; k < free; ++k) {
      const bool possible =
          slopes[k] > massless || (slopes[k] < -massless && !stretch_.type_is_proved);
      result.estimates[k] = possible ? point + rises[k] / slopes[k] : kInfinity;
    }
  }
  result.exact = result.exact && problem_.base().is_linear();
  if (deflation_.size() > 0) {
    result.vectors = product(unitary.rightCols(free), result.vectors);
    result.locked_inverse = Matrix<Scalar>::Identity(deflation_.size(), deflation_.size());
    if (!result.exact && !solve_linear(view(locked_products), view(result.locked_inverse))) {
      result.locked_inverse.setZero();
    }
  }
  if (!problem_.base().is_linear()) estimate_nonlinear(result);
  return result;
}

// Jacobi's iteration in the basis of the locked vectors and the linearization's, in which the
// projected problem is nearly diagonal. Returns which pairs it solved.
template <class Scalar>
std::vector<bool> ProjectedProblem<Scalar>::correct(const Linearization& linearization,
                                                    std::span<const Index> columns,
                                                    std::vector<RitzPair<Scalar>>& pairs) const {
  const Index locked = deflation_.size();
  const Index size = space_.dimension();
  const Index count = std::ssize(columns);
  Matrix<Scalar> basis = deflation_.coordinates();
  append_columns(basis, linearization.vectors);
  std::vector<Matrix<Scalar>> terms;
  std::vector<double> term_norms;
  for (const auto& projection : space_.projections()) {
    terms.push_back(congruence(projection, basis));
    term_norms.push_back(terms.back().diagonal().cwiseAbs().maxCoeff());
  }
  const std::vector<Matrix<Scalar>> sketches = products(space_.sketches(), basis);

  Matrix<Scalar> vectors = Matrix<Scalar>::Zero(size, count);
  std::vector<Index> open;
  for (Index k = 0; k < count; ++k) {
    vectors(locked + columns[k], k) = 1;
    pairs[k].value = linearization.estimates[columns[k]];
    open.push_back(k);
  }
  std::vector<bool> solved(count, false);
  std::vector<double> last_inside(count, kInfinity);
  for (int sweep = 0; sweep < kMostSweeps && !open.empty(); ++sweep) {
    const Matrix<Scalar> current = pick_columns(vectors, open);
    const std::vector<Matrix<Scalar>> images = products(terms, current);
    const std::vector<Matrix<Scalar>> sketched = products(sketches, current);
    std::vector<Index> still_open;
    for (Index c = 0; c < current.cols(); ++c) {
      const Index k = open[c];
      const auto root = problem_.rayleigh_functional(forms_of(current, images, c), pairs[k].value,
                                                     stretch_.bounds);
      if (!root) continue;
      pairs[k].value = *root;
      const Coefficients here = problem_.at(*root);
      Matrix<Scalar> residual = combined_column(images, here.values, c);
      const Matrix<Scalar> derivative = combined_column(images, here.slopes, c);
      const double slope = std::abs(current.col(c).dot(derivative.col(0)));
      Matrix<Scalar> overlaps = Matrix<Scalar>::Zero(locked, 1);
      for (Index i = 0; i < locked; ++i) {
        double locked_slope = 0;
        for (std::size_t j = 0; j < terms.size(); ++j) {
          const double factor = deflation_.weight(i, j, here, *root);
          overlaps(i, 0) += factor * images[j](i, c);
          locked_slope += factor * std::real(terms[j](i, i));
        }
        // The two equations differ by the locked vector's residual. The true one is taken unless
        // the gap is so small that it would turn this vector toward the locked one.
        const double gap = *root - deflation_.value(i);
        const double leeway = deflation_.largest_softening() * std::abs(gap) * std::sqrt(slope) *
                              std::sqrt(std::abs(locked_slope));
        if (std::norm(residual(i, 0) - gap * overlaps(i, 0)) < leeway * leeway) {
          overlaps(i, 0) = residual(i, 0) / gap;
        }
        residual(i, 0) = gap * overlaps(i, 0);
      }
      double noise = kEpsilon * std::abs(*root) * derivative.norm();
      for (std::size_t j = 0; j < terms.size(); ++j) {
        noise += 4 * kEpsilon * std::abs(here.values[j]) * term_norms[j];
      }
      const double inside = residual.norm();
      const double whole = combined_column(sketched, here.values, c).norm();
      solved[k] = inside <= std::max(kInsideShare * whole, noise);
      if (solved[k] || inside > 0.7 * last_inside[k]) continue;
      last_inside[k] = inside;

      if (locked > 0)
        vectors.block(0, k, locked, 1) -= product(linearization.locked_inverse, overlaps);
      for (Index i = locked; i < size; ++i) {
        double diagonal = 0;
        for (std::size_t j = 0; j < terms.size(); ++j) {
          diagonal += here.values[j] * std::real(terms[j](i, i));
        }
        const double bound = kLargestCorrection * diagonal;
        if (i != locked + columns[k] && std::norm(residual(i, 0)) < bound * bound) {
          vectors(i, k) -= residual(i, 0) / diagonal;
        }
      }
      still_open.push_back(k);
    }
    open.swap(still_open);
  }

  const Matrix<Scalar> coordinates = product(basis, vectors);
  for (Index k = 0; k < count; ++k) pairs[k].coordinates = coordinates.col(k).normalized();
  return solved;
}

// Takes each unsolved pair anew from a decomposition at the worst one's value.
template <class Scalar>
void ProjectedProblem<Scalar>::relinearize(std::vector<RitzPair<Scalar>>& pairs,
                                           std::vector<bool>& solved, Index worst) {
  const double point = std::clamp(pairs[worst].value, stretch_.bounds.low, stretch_.bounds.high);
  const Linearization linearization = decompose(point);
  std::vector<Index> unsolved;
  std::vector<Index> columns;
  for (Index k = worst; k < std::ssize(pairs) && !linearization.estimates.empty(); ++k) {
    if (solved[k]) continue;
    Matrix<Scalar> cosines = adjoint_product(linearization.vectors, pairs[k].coordinates);
    for (const Index taken : columns) cosines(taken, 0) = 0;
    Index nearest = 0;
    const double cosine = cosines.col(0).cwiseAbs().maxCoeff(&nearest);
    if (!(cosine > 0) || !std::isfinite(linearization.estimates[nearest])) continue;
    unsolved.push_back(k);
    columns.push_back(nearest);
  }
  if (columns.empty()) return;
  std::vector<RitzPair<Scalar>> renewed(columns.size());
  const std::vector<bool> now_solved = correct(linearization, columns, renewed);
  for (std::size_t c = 0; c < columns.size(); ++c) {
    if (!now_solved[c] && unsolved[c] != worst) continue;
    pairs[unsolved[c]] = std::move(renewed[c]);
    solved[unsolved[c]] = now_solved[c];
  }
}

// Sets slopes and residuals.
template <class Scalar>
void ProjectedProblem<Scalar>::assess(std::span<RitzPair<Scalar>> pairs) const {
  Matrix<Scalar> vectors(space_.dimension(), std::ssize(pairs));
  for (Index k = 0; k < vectors.cols(); ++k) vectors.col(k) = pairs[k].coordinates;
  const std::vector<Matrix<Scalar>> images = products(space_.projections(), vectors);
  const std::vector<Matrix<Scalar>> sketched = products(space_.sketches(), vectors);
  for (Index k = 0; k < vectors.cols(); ++k) {
    RitzPair<Scalar>& pair = pairs[k];
    pair.value = std::clamp(pair.value, stretch_.bounds.low, stretch_.bounds.high);
    const Coefficients here = problem_.at(pair.value);
    pair.slope = dot(here.slopes, forms_of(vectors, images, k));
    pair.residual = combined_column(sketched, here.values, k).norm();
    pair.own_share = 1;
    pair.drift = 0;
    pair.is_mostly_inherited = false;
    if (deflation_.size() == 0) continue;

    Matrix<Scalar> couplings =
        adjoint_product(deflation_.coordinates(), combined_column(images, here.values, k));
    if (couplings.norm() >= kInsideShare * pair.residual)
      deflation_.soften(pair, here, std::move(couplings));
  }
}

template <class Scalar>
std::vector<RitzPair<Scalar>> ProjectedProblem<Scalar>::solve(std::span<const Index> chosen,
                                                              Index essential) {
  std::vector<RitzPair<Scalar>> pairs(chosen.size());
  strained_ = false;
  if (chosen.empty()) return pairs;
  if (first_.exact) {
    for (std::size_t k = 0; k < chosen.size(); ++k) {
      pairs[k].value = first_.estimates[chosen[k]];
      pairs[k].coordinates = first_.vectors.col(chosen[k]);
    }
  } else {
    std::vector<bool> solved = correct(first_, chosen, pairs);
    for (Index k = 0; k < std::min(essential, std::ssize(pairs)); ++k) {
      for (int attempt = 0; attempt < kMostRelinearizations && !solved[k]; ++attempt) {
        strained_ = true;
        relinearize(pairs, solved, k);
      }
    }
  }
  assess(pairs);
  return pairs;
}

template <class Scalar>
RitzPair<Scalar> ProjectedProblem<Scalar>::pair_of(Matrix<Scalar> coordinates, double guess) const {
  RitzPair<Scalar> pair{guess, std::move(coordinates)};
  if (deflation_.size() > 0) {
    update_value(pair);
    deflation_.deflate(pair);
  }
  revalue(pair);
  return pair;
}

template <class Scalar>
void ProjectedProblem<Scalar>::update_value(RitzPair<Scalar>& pair) const {
  const auto images = products(space_.projections(), pair.coordinates);
  const std::vector<double> forms = forms_of(pair.coordinates, images, 0);
  pair.value =
      problem_.rayleigh_functional(forms, pair.value, stretch_.bounds).value_or(pair.value);
}

template <class Scalar>
void ProjectedProblem<Scalar>::revalue(RitzPair<Scalar>& pair) const {
  update_value(pair);
  assess({&pair, 1});
}

// Newton's step misplaces the values that are far from the point, on the scale on which the
// functions bend. The Rayleigh functional does not; a vector without one goes past the bounds.
template <class Scalar>
void ProjectedProblem<Scalar>::estimate_nonlinear(Linearization& linearization) const {
  const auto images = products(space_.projections(), linearization.vectors);
  for (Index k = 0; k < linearization.vectors.cols(); ++k) {
    double& estimate = linearization.estimates[k];
    if (!std::isfinite(estimate)) continue;
    const std::vector<double> forms = forms_of(linearization.vectors, images, k);
    const Interval bounds = stretch_.bounds;
    // One more Newton step tells whether the first was good enough.
    if (estimate >= bounds.low && estimate <= bounds.high) {
      const Coefficients there = problem_.at(estimate);
      const double step = -dot(there.values, forms) / dot(there.slopes, forms);
      const double noise = 16 * kEpsilon * std::abs(estimate);
      if (std::abs(step) <= kNewtonShare * std::abs(estimate - linearization.point) + noise)
        continue;
    }
    const double beyond = estimate > linearization.point ? std::max(estimate, bounds.high)
                                                         : std::min(estimate, bounds.low);
    estimate = problem_.rayleigh_functional(forms, estimate, bounds)
                   .value_or(std::isfinite(beyond) ? beyond : estimate);
  }
}

template class ProjectedProblem<double>;
template class ProjectedProblem<Complex>;

}  // namespace plmr
