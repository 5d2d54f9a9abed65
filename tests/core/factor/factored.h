#pragma once

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include "core/dense/kernels.h"
#include "core/sparse/ldl.h"
#include "tests/core/factor/matrices.h"

extern "C" {
void zheev_(const char* job, const char* triangle, const int* order, plmr::Complex* matrix,
            const int* stride, double* values, plmr::Complex* work, const int* work_size,
            double* real_work, int* status, std::size_t job_length, std::size_t triangle_length);
void openblas_set_num_threads(int threads);
}

namespace plmr::testing {

// A combination of matrices, its factorization, and plain checks of it.
template <class Scalar>
class Factored {
 public:
  Factored(std::vector<MatrixPointer<Scalar>> matrices, std::vector<double> coefficients)
      : matrices_(std::move(matrices)),
        order_(matrices_.front()->order),
        ldl_(std::make_shared<Analysis<Scalar>>(matrices_, context_)) {
    factor(std::move(coefficients));
  }
  explicit Factored(MatrixPointer<Scalar> matrix) : Factored({std::move(matrix)}, {1}) {}

  void factor(std::vector<double> coefficients) {
    coefficients_ = std::move(coefficients);
    ldl_.factor(coefficients_, context_);
  }

  Ldl<Scalar>* operator->() { return &ldl_; }

  std::vector<double> lapack_eigenvalues() const {
    openblas_set_num_threads(1);
    const int order = static_cast<int>(order_);
    const int work_size = 64 * order;
    // OpenBLAS's complex kernels read up to a column past the end of a row that they are given.
    std::vector<Complex> dense(order_ * (order_ + 2));
    for_each_entry([&](Index i, Index j, Scalar value) { dense[i + j * order] += value; });
    std::vector<double> values(order);
    std::vector<Complex> work(work_size + 2 * order_);
    std::vector<double> real_work(3 * order_);
    int status = 0;
    zheev_("N", "L", &order, dense.data(), &order, values.data(), work.data(), &work_size,
           real_work.data(), &status, 1, 1);
    EXPECT_EQ(status, 0);
    return values;
  }

  Block<Scalar> random_block(Index columns, double size = 1) const {
    Block<Scalar> block(order_, columns);
    fill_random(columns, block.view());
    scale_columns(block.view(), std::vector<double>(columns, size), block.view());
    return block;
  }

  // The worst |b - T x| / (|T| |x| + |b|) of a block solve, in the largest entries.
  double backward_error(Index columns, double size = 1) const {
    Block<Scalar> residuals = random_block(columns, size);
    Block<Scalar> solutions = random_block(columns, size);
    ldl_.solve(solutions.view());
    double worst = 0;
    for (Index k = 0; k < columns; ++k) {
      Scalar* residual = residuals.view().column(k);
      const Scalar* solution = solutions.view().column(k);
      double norm = 0;
      for_each_entry([&](Index i, Index j, Scalar value) {
        residual[i] -= value * solution[j];
        norm = std::max(norm, std::abs(value));
      });
      worst =
          std::max(worst, largest(residual) / (norm * std::min(largest(solution), 1e300) + size));
    }
    return worst;
  }

  // The inertia is LAPACK's for a matrix within rounding, and solves are backward stable.
  void expect_right(Index columns) {
    const std::vector<double> values = lapack_eigenvalues();
    const double slack = 1e-12 * std::max(-values.front(), values.back());
    const Inertia inertia = ldl_.inertia();
    EXPECT_EQ(inertia.negative + inertia.zero + inertia.positive, order_);
    EXPECT_LE(inertia.negative, std::ranges::lower_bound(values, slack) - values.begin());
    EXPECT_LE(inertia.positive, values.end() - std::ranges::upper_bound(values, -slack));
    if (std::ranges::all_of(values, [&](double value) { return std::abs(value) > slack; })) {
      EXPECT_TRUE(ldl_.trustworthy());
    }
    if (inertia.zero == 0) {
      EXPECT_LT(backward_error(columns), 2e-12);
    }
  }

 private:
  template <class Visit>
  void for_each_entry(Visit visit) const {
    for (std::size_t t = 0; t < matrices_.size(); ++t) {
      const HermitianMatrix<Scalar>& matrix = *matrices_[t];
      for (Index j = 0; j < order_; ++j) {
        for (Index at = matrix.column_starts[j]; at < matrix.column_starts[j + 1]; ++at) {
          visit(matrix.rows[at], j, coefficients_[t] * matrix.values[at]);
        }
      }
    }
  }

  double largest(const Scalar* column) const {
    double result = 0;
    for (Index i = 0; i < order_; ++i) {
      result = std::isnan(std::abs(column[i])) ? kInfinity : std::max(result, std::abs(column[i]));
    }
    return result;
  }

  Context context_;
  std::vector<MatrixPointer<Scalar>> matrices_;
  std::vector<double> coefficients_;
  Index order_;
  Ldl<Scalar> ldl_;
};

}  // namespace plmr::testing
