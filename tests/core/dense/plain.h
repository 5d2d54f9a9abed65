#pragma once

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

#include "core/dense/block.h"
#include "core/dense/kernels.h"
#include "core/dense/modulus.h"
#include "core/dense/targets.h"

// Plain matrices and loops to hold the fast kernels against.
namespace plmr::plain {

using Scalars = ::testing::Types<double, Complex>;

// Runs `check` with each instruction set that the kernels are compiled for and this processor has.
template <class Check>
void on_every_target(Check check) {
  for (int set = 0; set <= static_cast<int>(best_instruction_set()); ++set) {
    SCOPED_TRACE(::testing::Message() << "instruction set " << set);
    instruction_set_in_use = static_cast<InstructionSet>(set);
    check();
  }
}

// Unaligned, and fenced by NaNs that give away a read or a write out of bounds.
template <class Scalar>
class Matrix {
 public:
  Matrix(Index rows, Index cols)
      : rows_(rows), cols_(cols), memory_((rows + 3) * cols + 2, Scalar(std::nan(""))) {}

  static Matrix zero(Index rows, Index cols) {
    Matrix matrix(rows, cols);
    for (Index j = 0; j < cols; ++j) std::fill_n(matrix.view().column(j), rows, Scalar(0));
    return matrix;
  }

  static Matrix identity(Index order) {
    Matrix matrix = zero(order, order);
    for (Index i = 0; i < order; ++i) matrix(i, i) = 1;
    return matrix;
  }

  static Matrix random(Index rows, Index cols, std::uint64_t seed) {
    Matrix matrix(rows, cols);
    fill_random(seed, matrix.view());
    return matrix;
  }

  Index rows() const { return rows_; }
  Index cols() const { return cols_; }
  View<Scalar> view() { return {memory_.data() + 1, rows_, cols_, rows_ + 3}; }
  View<const Scalar> view() const { return {memory_.data() + 1, rows_, cols_, rows_ + 3}; }
  Scalar& operator()(Index i, Index j) { return memory_[1 + i + j * (rows_ + 3)]; }
  Scalar operator()(Index i, Index j) const { return memory_[1 + i + j * (rows_ + 3)]; }

  bool fence_is_intact() const {
    const auto nans =
        std::ranges::count_if(memory_, [](Scalar a) { return std::isnan(std::real(a)); });
    return nans == 3 * cols_ + 2;
  }

  // The matrix of entry(i, j).
  template <class Entry>
  static Matrix tabulate(Index rows, Index cols, Entry entry) {
    Matrix matrix(rows, cols);
    for (Index j = 0; j < cols; ++j) {
      for (Index i = 0; i < rows; ++i) matrix(i, j) = entry(i, j);
    }
    return matrix;
  }

  Matrix adjoint() const {
    return tabulate(cols_, rows_, [&](Index i, Index j) { return conjugate((*this)(j, i)); });
  }

  Matrix columns(Index first, Index count) const {
    return tabulate(rows_, count, [&](Index i, Index j) { return (*this)(i, first + j); });
  }

  Matrix scaled_columns(const std::vector<double>& factors) const {
    return tabulate(rows_, cols_, [&](Index i, Index j) { return (*this)(i, j) * factors[j]; });
  }

  Matrix plus(double factor, const Matrix& other) const {
    return tabulate(rows_, cols_,
                    [&](Index i, Index j) { return (*this)(i, j) + factor * other(i, j); });
  }

  Matrix operator*(const Matrix& right) const {
    Matrix product = zero(rows_, right.cols_);
    for (Index j = 0; j < right.cols_; ++j) {
      Scalar* sum = product.view().column(j);
      for (Index k = 0; k < cols_; ++k) {
        const Scalar* column = view().column(k);
        const Scalar factor = right(k, j);
        for (Index i = 0; i < rows_; ++i) sum[i] += column[i] * factor;
      }
    }
    return product;
  }

 private:
  Index rows_;
  Index cols_;
  std::vector<Scalar> memory_;
};

template <class Scalar>
::testing::AssertionResult agree(const Matrix<Scalar>& actual, const Matrix<Scalar>& expected,
                                 double tolerance) {
  for (Index j = 0; j < expected.cols(); ++j) {
    for (Index i = 0; i < expected.rows(); ++i) {
      if (modulus(actual(i, j) - expected(i, j)) <= tolerance) continue;
      return ::testing::AssertionFailure()
             << "entry (" << i << ", " << j << ") of " << expected.rows() << " by "
             << expected.cols() << " is " << actual(i, j) << ", off by "
             << modulus(actual(i, j) - expected(i, j));
    }
  }
  if (!actual.fence_is_intact()) return ::testing::AssertionFailure() << "wrote out of bounds";
  return ::testing::AssertionSuccess();
}

}  // namespace plmr::plain
