#include "core/factor/diagonal.h"

#include <cmath>

#include "core/dense/kernels.h"
#include "core/factor/denormals.h"
#include "core/factor/kernels.h"
#include "core/factor/scaling.h"

namespace plmr::sparse {

template <class Scalar>
std::optional<DiagonalPlan> DiagonalPlan::make(const Matrices<Scalar>& matrices) {
  if (cyclic_bandwidth(matrices, 0) != 0) return std::nullopt;
  DiagonalPlan plan;
  for (const auto& matrix : matrices) plan.terms.push_back(diagonal_of(*matrix));
  return plan;
}

FactorCost DiagonalPlan::cost() const {
  const Index order = std::ssize(terms.front());
  return {
      .entries = order, .flops = static_cast<double>(order), .peak_bytes = order * sizeof(double)};
}

bool DiagonalFactor::factor(const DiagonalPlan& plan, std::span<const double> coefficients) {
  inverses_.resize(plan.terms.front().size());
  const FlushDenormals flush;
  return band_kernels().invert_diagonal(plan, coefficients, inverses_, inertia_);
}

template <class Scalar>
void DiagonalFactor::solve(View<Scalar> block, bool absolute) const {
  if (!absolute) return scale_rows<Scalar>(block, inverses_, block);
  for (Index k = 0; k < block.cols; ++k) {
    for (Index i = 0; i < block.rows; ++i) block(i, k) *= std::abs(inverses_[i]);
  }
}

template std::optional<DiagonalPlan> DiagonalPlan::make(const Matrices<double>&);
template std::optional<DiagonalPlan> DiagonalPlan::make(const Matrices<Complex>&);
template void DiagonalFactor::solve(View<double>, bool) const;
template void DiagonalFactor::solve(View<Complex>, bool) const;

}  // namespace plmr::sparse
