#pragma once

#include <algorithm>
#include <cmath>

#include "core/dense/primitives.h"

namespace plmr {

// A power of two that brings the matrix's norm near one, or as near as the range allows. One for a
// zero matrix, and NaN if an entry is not finite.
template <class Scalar>
double unit_scale(View<const Scalar> matrix) {
  constexpr int kLargestExponent = 1000;
  const auto dot = primitives<Scalar>().real_dot;
  double squares = 0;
  for (Index j = 0; j < matrix.cols; ++j) {
    squares += dot(matrix.rows, matrix.column(j), matrix.column(j));
  }
  double size = std::sqrt(squares);
  if (!std::isnormal(squares)) {
    const View<const double> parts = as_real(matrix);
    size = 0;
    for (Index j = 0; j < parts.cols; ++j) {
      for (Index i = 0; i < parts.rows; ++i) {
        if (!std::isfinite(parts(i, j))) return std::nan("");
        size = std::max(size, std::abs(parts(i, j)));
      }
    }
    if (size == 0) return 1;
  }
  return std::ldexp(1.0, -std::clamp(std::ilogb(size), -kLargestExponent, kLargestExponent));
}

}  // namespace plmr
