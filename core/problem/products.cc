#include "core/problem/products.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "core/dense/kernels.h"
#include "core/sparse/compensated.h"

namespace plmr {
namespace {

constexpr Index kColumnsAtOnce = 8;

// (sum, errors) += factor (high + low), by Knuth's two-sum and an error-free product.
template <class Scalar>
void accumulate(double factor, const Scalar* high, const Scalar* low, Scalar* sum, Scalar* errors,
                Index rows) {
  const auto* const highs = reinterpret_cast<const double*>(high);
  const auto* const lows = reinterpret_cast<const double*>(low);
  auto* const sums = reinterpret_cast<double*>(sum);
  auto* const rests = reinterpret_cast<double*>(errors);
  for (Index i = 0; i < rows * (kIsComplex<Scalar> ? 2 : 1); ++i) {
    // Through fma, so that no compiler fuses this product into the sums below.
    const double product = std::fma(factor, highs[i], 0.0);
    const double total = sums[i] + product;
    const double taken = total - sums[i];
    rests[i] += (sums[i] - (total - taken)) + (product - taken) +
                (std::fma(factor, highs[i], -product) + factor * lows[i]);
    sums[i] = total;
  }
}

template <class Scalar>
void clear(View<Scalar> block) {
  for (Index k = 0; k < block.cols; ++k) std::fill_n(block.column(k), block.rows, Scalar(0));
}

}  // namespace

template <class Scalar>
void apply_combination(const Problem<Scalar>& problem, std::span<const double> coefficients,
                       ConstView<Scalar> block, View<Scalar> result) {
  std::vector<std::vector<double>> factors;
  std::vector<ScaledOperator<Scalar>> terms;
  factors.reserve(coefficients.size());
  for (std::size_t j = 0; j < coefficients.size(); ++j) {
    if (coefficients[j] == 0) continue;
    terms.push_back(
        {problem.terms()[j].action.get(), factors.emplace_back(block.cols, coefficients[j])});
  }
  if (terms.empty()) return clear(result);
  combine(terms, block, result);
}

template <class Scalar>
void apply_compensated(const Problem<Scalar>& problem, View<const double> coefficients,
                       ConstView<Scalar> block, ConstView<Scalar> minus, View<Scalar> result,
                       View<double> forms) {
  const Index width = std::min(block.cols, kColumnsAtOnce);
  Block<Scalar> work(block.rows, 3 * width);
  for (Index first = 0; first < block.cols; first += width) {
    const Index count = std::min(width, block.cols - first);
    const View<const Scalar> vectors = block.columns(first, count);
    const View<Scalar> sums = result.columns(first, count);
    const View<Scalar> high = work.columns(0, count);
    const View<Scalar> low = work.columns(width, count);
    const View<Scalar> errors = work.columns(2 * width, count);
    clear(errors);
    if (minus.cols == 0) {
      clear(sums);
    } else {
      scale_columns<Scalar>(minus.columns(first, count), std::vector(count, -1.0), sums);
    }
    for (Index j = 0; j < coefficients.rows; ++j) {
      const Term<Scalar>& term = problem.terms()[j];
      if (term.matrix) {
        multiply_compensated(*term.matrix, vectors, high, low);
      } else {
        term.action->apply(vectors, high);
        clear(low);
      }
      for (Index k = 0; k < count; ++k) {
        accumulate(coefficients(j, coefficients.cols == 1 ? 0 : first + k), high.column(k),
                   low.column(k), sums.column(k), errors.column(k), block.rows);
        if (forms.cols == 0) continue;
        column_dots<Scalar>(vectors.columns(k, 1), high.columns(k, 1), {&forms(j, first + k), 1});
      }
    }
    add_scaled_columns<Scalar>(errors, std::vector(count, 1.0), sums);
  }
}

#define PLMR_INSTANTIATE(Scalar)                                                                 \
  template void apply_combination(const Problem<Scalar>&, std::span<const double>,               \
                                  ConstView<Scalar>, View<Scalar>);                              \
  template void apply_compensated(const Problem<Scalar>&, View<const double>, ConstView<Scalar>, \
                                  ConstView<Scalar>, View<Scalar>, View<double>);
PLMR_INSTANTIATE(double)
PLMR_INSTANTIATE(Complex)
#undef PLMR_INSTANTIATE

}  // namespace plmr
