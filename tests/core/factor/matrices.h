#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <memory>
#include <vector>

#include "core/sparse/hermitian_matrix.h"

// Matrices for the tests and benchmarks of factorizations.
namespace plmr::testing {

template <class Scalar>
using MatrixPointer = std::shared_ptr<const HermitianMatrix<Scalar>>;

template <class Scalar>
class MatrixBuilder {
 public:
  explicit MatrixBuilder(int order) : columns_(order) {}

  // Adds the entry and its mirror image.
  void add(int row, int column, Scalar value) {
    columns_[column][row] += row == column ? std::real(value) : value;
    if (row != column) columns_[row][column] += conjugate(value);
  }

  MatrixPointer<Scalar> build() const {
    auto matrix = std::make_shared<HermitianMatrix<Scalar>>();
    matrix->order = std::ssize(columns_);
    matrix->column_starts.push_back(0);
    for (const auto& column : columns_) {
      for (const auto& [row, value] : column) {
        matrix->rows.push_back(row);
        matrix->values.push_back(value);
      }
      matrix->column_starts.push_back(std::ssize(matrix->rows));
    }
    return matrix;
  }

 private:
  std::vector<std::map<std::int32_t, Scalar>> columns_;
};

// stencil[k] lies k places from the diagonal, and wraps around if `periodic`.
template <class Scalar>
MatrixPointer<Scalar> toeplitz(int order, const std::vector<double>& stencil,
                               bool periodic = false) {
  MatrixBuilder<Scalar> builder(order);
  for (int i = 0; i < order; ++i) {
    for (int k = 0; k < std::ssize(stencil); ++k) {
      if (periodic || i + k < order) builder.add((i + k) % order, i, stencil[k]);
    }
  }
  return builder.build();
}

template <class Scalar>
MatrixPointer<Scalar> identity(int order) {
  return toeplitz<Scalar>(order, {1});
}

// The Dirichlet stencil on points^dimensions unknowns.
template <class Scalar>
MatrixPointer<Scalar> laplacian(int points, int dimensions) {
  int order = 1;
  for (int axis = 0; axis < dimensions; ++axis) order *= points;
  MatrixBuilder<Scalar> builder(order);
  for (int i = 0; i < order; ++i) {
    builder.add(i, i, 2.0 * dimensions);
    for (int step = 1; step < order; step *= points) {
      if (i / step % points + 1 < points) builder.add(i + step, i, -1);
    }
  }
  return builder.build();
}

}  // namespace plmr::testing
