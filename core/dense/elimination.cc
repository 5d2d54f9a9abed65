#include <algorithm>
#include <cmath>
#include <utility>

#include "core/dense/kernels.h"
#include "core/dense/primitives.h"
#include "core/dense/small.h"

namespace plmr {
namespace {

// Up to this many columns go one by one; beyond, matrix products take over.
constexpr Index kNarrowColumns = 8;

Index split_point(Index count) {
  return (count / 2 + kNarrowColumns - 1) / kNarrowColumns * kNarrowColumns;
}

// Cholesky's column operations, applied to N and to the identity at once, turn them into L and W.
// A finished column holds W down to the diagonal and L below it, and a row of L is cleared once it
// has been used. This applies finished columns first .. middle - 1 to columns middle .. end - 1.
template <class Scalar>
void apply_finished(View<Scalar> matrix, Index first, Index middle, Index end, Scalar* work) {
  const View<Scalar> factors = {work, middle - first, end - middle, middle - first};
  for (Index j = middle; j < end; ++j) {
    for (Index k = first; k < middle; ++k) {
      factors(k - first, j - middle) = conjugate(matrix(j, k));
      matrix(k, j) = 0;
    }
  }
  multiply_subtract(matrix.columns(first, middle - first), factors,
                    matrix.columns(middle, end - middle));
  for (Index j = middle; j < end; ++j) {
    for (Index k = first; k < middle; ++k) matrix(j, k) = 0;
  }
}

// right_sides = triangle^-1 right_sides, for a unit lower triangle.
template <class Scalar>
void solve_unit_lower(View<Scalar> triangle, View<Scalar> right_sides) {
  const Index order = triangle.rows;
  if (order <= kNarrowColumns) {
    for (Index k = 0; k < order; ++k) {
      for (Index j = 0; j < right_sides.cols; ++j) {
        const Scalar known = right_sides(k, j);
        for (Index i = k + 1; i < order; ++i) right_sides(i, j) -= triangle(i, k) * known;
      }
    }
    return;
  }
  const Index half = split_point(order);
  const View<Scalar> top = right_sides.block(0, 0, half, right_sides.cols);
  const View<Scalar> bottom = right_sides.block(half, 0, order - half, right_sides.cols);
  solve_unit_lower(triangle.block(0, 0, half, half), top);
  multiply_subtract(triangle.block(half, 0, order - half, half), top, bottom);
  solve_unit_lower(triangle.block(half, half, order - half, order - half), bottom);
}

// The same for an upper triangle that holds the reciprocals of its diagonal.
template <class Scalar>
void solve_upper(View<Scalar> triangle, View<Scalar> right_sides) {
  const Index order = triangle.rows;
  if (order <= kNarrowColumns) {
    for (Index k = order - 1; k >= 0; --k) {
      for (Index j = 0; j < right_sides.cols; ++j) {
        const Scalar known = right_sides(k, j) *= triangle(k, k);
        for (Index i = 0; i < k; ++i) right_sides(i, j) -= triangle(i, k) * known;
      }
    }
    return;
  }
  const Index half = split_point(order);
  const View<Scalar> top = right_sides.block(0, 0, half, right_sides.cols);
  const View<Scalar> bottom = right_sides.block(half, 0, order - half, right_sides.cols);
  solve_upper(triangle.block(half, half, order - half, order - half), bottom);
  multiply_subtract(triangle.block(0, half, half, order - half), bottom, top);
  solve_upper(triangle.block(0, 0, half, half), top);
}

template <class Scalar>
void swap_rows(View<Scalar> matrix, Index one, Index other) {
  for (Index j = 0; j < matrix.cols && one != other; ++j)
    std::swap(matrix(one, j), matrix(other, j));
}

template <class Scalar>
bool eliminate_column(View<Scalar> matrix, Index k, View<Scalar> right_sides) {
  Scalar* column = matrix.column(k);
  Index pivot = k;
  double largest = 0;
  for (Index i = k; i < matrix.rows; ++i) {
    const double size = std::abs(std::real(column[i])) + std::abs(std::imag(column[i]));
    if (!std::isfinite(size)) return false;
    pivot = size > largest ? i : pivot;
    largest = std::max(largest, size);
  }
  if (!std::isnormal(largest)) return false;
  swap_rows(matrix, k, pivot);
  swap_rows(right_sides, k, pivot);
  const Scalar reciprocal = column[k] = 1.0 / column[k];
  for (Index i = k + 1; i < matrix.rows; ++i) column[i] *= reciprocal;
  return true;
}

// Toledo's recursive LU of `count` columns from `first` on.
template <class Scalar>
bool factor_columns(View<Scalar> matrix, Index first, Index count, View<Scalar> right_sides) {
  if (count == 1) return eliminate_column(matrix, first, right_sides);
  const Index half = count <= kNarrowColumns ? count - 1 : split_point(count);
  const Index middle = first + half;
  if (!factor_columns(matrix, first, half, right_sides)) return false;
  const View<Scalar> upper = matrix.block(first, middle, half, count - half);
  solve_unit_lower(matrix.block(first, first, half, half), upper);
  multiply_subtract(matrix.block(middle, first, matrix.rows - middle, half), upper,
                    matrix.block(middle, middle, matrix.rows - middle, count - half));
  return factor_columns(matrix, middle, count - half, right_sides);
}

}  // namespace

template <class Scalar>
bool inverse_cholesky(View<Scalar> matrix, double smallest_pivot) {
  const Index order = matrix.rows;
  thread_local Scratch space;
  auto* const work = space.array<Scalar>(order * kNarrowColumns);
  const auto scale = primitives<Scalar>().scale;
  for (Index first = 0; first < order; first += kNarrowColumns) {
    const Index end = std::min(first + kNarrowColumns, order);
    double least[kNarrowColumns];
    for (Index j = first; j < end; ++j) least[j - first] = smallest_pivot * std::real(matrix(j, j));
    if (first > 0) apply_finished(matrix, 0, first, end, work);
    for (Index j = first; j < end; ++j) {
      if (j > first) apply_finished(matrix, first, j, j + 1, work);
      const double pivot = std::real(matrix(j, j));
      if (!(pivot > least[j - first] && pivot > 0 && pivot < kInfinity)) return false;
      const double factor = 1 / std::sqrt(pivot);
      scale(order, factor, matrix.column(j), matrix.column(j));
      matrix(j, j) = factor;
    }
  }
  return true;
}

template <class Scalar>
bool solve_linear(View<Scalar> matrix, View<Scalar> right_sides) {
  if (matrix.rows == 0) return true;
  if (!factor_columns(matrix, 0, matrix.rows, right_sides)) return false;
  solve_unit_lower(matrix, right_sides);
  solve_upper(matrix, right_sides);
  return true;
}

template bool inverse_cholesky(View<double>, double);
template bool inverse_cholesky(View<Complex>, double);
template bool solve_linear(View<double>, View<double>);
template bool solve_linear(View<Complex>, View<Complex>);

}  // namespace plmr
