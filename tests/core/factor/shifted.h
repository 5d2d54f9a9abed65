#pragma once

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/dense/kernels.h"
#include "core/factor/factorization.h"
#include "core/sparse/compensated.h"
#include "tests/core/factor/matrices.h"

namespace plmr::testing {

// A - shift I, for a matrix whose entries get random phases if it is complex: the spectrum stays.
template <class Scalar>
class Shifted {
 public:
  explicit Shifted(const MatrixPointer<Scalar>& matrix,
                   FactorStorage storage = FactorStorage::kMemory, Context* context = nullptr)
      : context_(context != nullptr ? *context : plain_),
        matrix_(with_phases(*matrix)),
        factorizer_(make_factorizer<Scalar>(
            std::make_shared<Analysis<Scalar>>(
                std::vector{matrix_, identity<Scalar>(static_cast<int>(matrix->order))}, context_),
            storage)) {}

  FactorCost cost(const FactorRequest& request) const { return factorizer_->cost(request); }

  const Factorization<Scalar>& factor(double shift, FactorRequest request = {},
                                      double low_word = 0) {
    shift_ = shift;
    const std::vector coefficients = {1.0, -shift};
    const std::vector corrections = {0.0, -low_word};
    request.coefficients = coefficients;
    request.corrections = corrections;
    last_ = factorizer_->factor(request, context_, std::move(last_));
    return *last_;
  }

  std::vector<Scalar> solve(std::vector<Scalar> block) {
    last_->solve(view(block), context_);
    return block;
  }

  std::vector<Scalar> random_block(Index columns) const {
    std::vector<Scalar> block(matrix_->order * columns);
    fill_random(7, view(block));
    return block;
  }

  // |b - T x| / |x| in the largest entries.
  double backward_error(Index columns) {
    const std::vector<Scalar> sides = random_block(columns);
    std::vector<Scalar> x = solve(sides);
    std::vector<Scalar> high(x.size());
    std::vector<Scalar> low(x.size());
    multiply_compensated<Scalar>(*matrix_, view(x), view(high), view(low));
    double residual = 0;
    double size = 0;
    for (std::size_t i = 0; i < x.size(); ++i) {
      if (!std::isfinite(std::abs(x[i]))) return kInfinity;
      residual = std::max(residual, std::abs(high[i] - shift_ * x[i] - sides[i]));
      size = std::max(size, std::abs(x[i]));
    }
    return residual / size;
  }

  View<Scalar> view(std::vector<Scalar>& block) const {
    return {block.data(), matrix_->order, std::ssize(block) / matrix_->order, matrix_->order};
  }

  const HermitianMatrix<Scalar>& matrix() const { return *matrix_; }

 private:
  // Powers of i, which round nothing.
  static MatrixPointer<Scalar> with_phases(HermitianMatrix<Scalar> matrix) {
    if constexpr (kIsComplex<Scalar>) {
      const Complex powers[] = {1, {0, 1}, -1, {0, -1}};
      const auto phase = [&](Index row) { return powers[row * row / 3 % 4]; };
      for (Index column = 0; column < matrix.order; ++column) {
        for (Index at = matrix.column_starts[column]; at < matrix.column_starts[column + 1]; ++at) {
          matrix.values[at] *= phase(matrix.rows[at]) * std::conj(phase(column));
        }
      }
    }
    return std::make_shared<HermitianMatrix<Scalar>>(std::move(matrix));
  }

  Context plain_;
  Context& context_;
  MatrixPointer<Scalar> matrix_;
  std::shared_ptr<const Factorizer<Scalar>> factorizer_;
  std::unique_ptr<Factorization<Scalar>> last_;
  double shift_ = 0;
};

inline Index grid_eigenvalues_below(double shift, int points, int dimensions) {
  if (dimensions == 0) return shift > 0 ? 1 : 0;
  Index count = 0;
  for (int k = 1; k <= points; ++k) {
    const double value = 2 - 2 * std::cos(k * std::numbers::pi / (points + 1));
    count += grid_eigenvalues_below(shift - value, points, dimensions - 1);
  }
  return count;
}

}  // namespace plmr::testing
