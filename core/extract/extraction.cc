#include "core/extract/extraction.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/dense/small.h"

namespace plmr {
namespace {

// Ritz values this close, relative to their size, form a group: the paper's equation (5.7).
constexpr double kGroupWidth = 1e-8;

// The sine of the angle (delta) below which a refined vector repeats those taken before it.
constexpr double kLeastSine = 0.1;

// The cosine below which a refined vector is no refinement of its Ritz vector.
constexpr double kLeastKinship = 0.5;

// Ritz values within this many roundings of each other have vectors that rounding mixes noticeably.
constexpr double kClusterRoundings = 1e5;

// Extends an orthonormal basis by the vector, unless it lies too near the basis's span.
template <class Scalar>
bool extend_if_independent(Matrix<Scalar>& basis, const Matrix<Scalar>& vector) {
  const Matrix<Scalar> rest = vector - product(basis, adjoint_product(basis, vector));
  if (!(rest.norm() > kLeastSine)) return false;
  append_columns(basis, rest.normalized());
  return true;
}

}  // namespace

std::vector<Index> nearest_values(const std::vector<double>& values, double focus, double least,
                                  Index count) {
  std::vector<Index> places;
  for (Index i = 0; i < std::ssize(values); ++i) {
    if (std::isfinite(values[i]) && values[i] >= least) places.push_back(i);
  }
  // The value breaks the ties that a far focus leaves.
  std::ranges::sort(places, {}, [&](Index i) {
    return std::tuple(std::abs(values[i] - focus), values[i] < focus ? -values[i] : values[i], i);
  });
  places.resize(std::min(count, std::ssize(places)));
  return places;
}

std::pair<Index, Index> first_cluster(const std::vector<double>& values,
                                      const std::vector<Index>& places, Index within,
                                      Index least_size, double rounding) {
  Index first = 0;
  Index end = 0;
  while (first < std::min(within, std::ssize(places))) {
    const double value = values[places[first]];
    const double width = kClusterRoundings * std::max(rounding, kEpsilon * std::abs(value));
    while (end < std::ssize(places) && std::abs(values[places[end]] - value) <= width) ++end;
    if (end - first >= least_size) return {first, end};
    first = end;
  }
  return {0, 0};
}

template <class Scalar>
std::vector<Index> promising_pairs(const std::vector<RitzPair<Scalar>>& pairs, Index promising,
                                   Index count) {
  std::vector<Index> places(pairs.size());
  std::iota(places.begin(), places.end(), 0);
  std::ranges::sort(places, {}, [&](Index i) { return std::pair(pairs[i].radius(), i); });
  places.resize(std::min(promising, std::ssize(places)));
  std::ranges::sort(places);
  places.resize(std::min(count, std::ssize(places)));
  return places;
}

template <class Scalar>
void refine_pairs(const OrientedProblem<Scalar>& problem, const ProjectedProblem<Scalar>& projected,
                  const std::vector<Matrix<Scalar>>& images, const Matrix<Scalar>& locked,
                  std::vector<RitzPair<Scalar>>& pairs, bool stay_near) {
  const Index size = locked.rows();
  Matrix<Scalar> taken(size, locked.cols());
  unitary_factor<Scalar>(view(locked), view(taken));
  std::vector<bool> done(pairs.size(), false);
  for (std::size_t leader = 0; leader < pairs.size(); ++leader) {
    if (done[leader]) continue;
    const double value = pairs[leader].value;
    Matrix<Scalar> image = combination(images, problem.at(value).values);
    Matrix<Scalar> singular(size, size);
    std::vector<double> singular_values(size);
    right_singular_vectors(view(image), view(singular), std::span(singular_values));

    const auto is_in_group = [value](const RitzPair<Scalar>& pair) {
      return std::abs(pair.value - value) <= kGroupWidth * std::abs(value);
    };
    const bool is_alone = std::ranges::count_if(pairs, is_in_group) == 1;
    Index next = 0;
    for (std::size_t member = leader; member < pairs.size(); ++member) {
      if (done[member] || !is_in_group(pairs[member])) {
        continue;
      }
      done[member] = true;
      if (stay_near && is_alone &&
          std::abs(singular.col(0).dot(pairs[member].coordinates.col(0))) < kLeastKinship) {
        extend_if_independent(taken, pairs[member].coordinates);
        continue;
      }
      while (next < size && !extend_if_independent<Scalar>(taken, singular.col(next))) ++next;
      if (next < size) pairs[member] = projected.pair_of(singular.col(next++), value);
    }
  }
}

template <class Scalar>
void sort_out_cluster(const OrientedProblem<Scalar>& problem, const SearchSpace<Scalar>& space,
                      const ProjectedProblem<Scalar>& projected, std::span<RitzPair<Scalar>> pairs,
                      View<Scalar> vectors, View<Scalar> residuals) {
  const Index count = std::ssize(pairs);
  Matrix<Scalar> coordinates(space.dimension(), count);
  for (Index k = 0; k < count; ++k) coordinates.col(k) = pairs[k].coordinates;
  const RitzPair<Scalar>& best = *std::ranges::min_element(pairs, {}, &RitzPair<Scalar>::residual);
  space.combine(coordinates, vectors);
  problem.apply(vectors, std::vector<double>(count, best.value), residuals);
  Matrix<Scalar> triangle = space.dual_triangle(residuals);
  Matrix<Scalar> singular(count, count);
  std::vector<double> singular_values(count);
  right_singular_vectors(view(triangle), view(singular), std::span(singular_values));
  coordinates = product(coordinates, singular);
  const double last_digit = kEpsilon * std::abs(best.value * best.slope);
  std::vector<RitzPair<Scalar>> sorted(pairs.begin(), pairs.end());
  for (Index k = 0; k < count; ++k) {
    sorted[k].coordinates = coordinates.col(k).normalized();
    projected.revalue(sorted[k]);
    // Where the values differ by more than the residuals, the Ritz vectors are the better ones.
    if (k == 0 && std::max(sorted[0].residual, last_digit) > best.residual / 2) {
      std::ranges::sort(pairs, {}, &RitzPair<Scalar>::residual);
      return;
    }
  }
  std::ranges::move(sorted, pairs.begin());
}

template void sort_out_cluster(const OrientedProblem<double>&, const SearchSpace<double>&,
                               const ProjectedProblem<double>&, std::span<RitzPair<double>>,
                               View<double>, View<double>);
template void sort_out_cluster(const OrientedProblem<Complex>&, const SearchSpace<Complex>&,
                               const ProjectedProblem<Complex>&, std::span<RitzPair<Complex>>,
                               View<Complex>, View<Complex>);
template std::vector<Index> promising_pairs(const std::vector<RitzPair<double>>&, Index, Index);
template std::vector<Index> promising_pairs(const std::vector<RitzPair<Complex>>&, Index, Index);
template void refine_pairs(const OrientedProblem<double>&, const ProjectedProblem<double>&,
                           const std::vector<Matrix<double>>&, const Matrix<double>&,
                           std::vector<RitzPair<double>>&, bool);
template void refine_pairs(const OrientedProblem<Complex>&, const ProjectedProblem<Complex>&,
                           const std::vector<Matrix<Complex>>&, const Matrix<Complex>&,
                           std::vector<RitzPair<Complex>>&, bool);

}  // namespace plmr
