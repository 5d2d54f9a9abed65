#include "tests/core/properties/trials/oracle.h"

#include <algorithm>
#include <complex>
#include <cstddef>

#define lapack_complex_float std::complex<float>
#define lapack_complex_double std::complex<double>
#include <cblas.h>
#include <lapacke.h>

namespace plmr::trials {
namespace {

// Each 2x2 pivot of Bunch and Kaufman has one negative eigenvalue.
template <class Scalar, class Factor>
Index dense_negatives(std::vector<Scalar> matrix, Index order, Factor factor) {
  const auto n = static_cast<lapack_int>(order);
  std::vector<lapack_int> pivots(n);
  // OpenBLAS's complex kernels read up to a column past the end of a row that they are given.
  const lapack_int work_size = 64 * n;
  std::vector<Scalar> work(work_size + 2 * order);
  matrix.resize(matrix.size() + 2 * order);
  factor(LAPACK_COL_MAJOR, 'L', n, matrix.data(), n, pivots.data(), work.data(), work_size);
  Index count = 0;
  for (Index i = 0; i < order; i += pivots[i] < 0 ? 2 : 1) {
    count += pivots[i] < 0 || std::real(matrix[i + i * order]) < 0 ? 1 : 0;
  }
  return count;
}

}  // namespace

Oracle::Oracle(const Model& model) : model_(model) {
  openblas_set_num_threads(1);
  for (const ModelTerm& term : model.terms)
    functions_.emplace_back(substituted(term.function, "lambda"));
}

Index Oracle::negatives(double point) {
  if (const auto known = negatives_.find(point); known != negatives_.end()) return known->second;
  const Index order = model_.terms.front().matrix.order;
  std::vector<Complex> sum(order * order);
  for (std::size_t j = 0; j < functions_.size(); ++j) {
    const double value = functions_[j].evaluate(point).value;
    for (std::size_t k = 0; k < sum.size(); ++k)
      sum[k] += value * model_.terms[j].matrix.entries[k];
  }
  if (model_.complex) return negatives_[point] = dense_negatives(sum, order, LAPACKE_zhetrf_work);
  std::vector<double> real(sum.size());
  std::ranges::transform(sum, real.begin(), [](Complex value) { return value.real(); });
  return negatives_[point] = dense_negatives(real, order, LAPACKE_dsytrf_work);
}

Index Oracle::below(double point) {
  if (model_.spectrum)
    return std::ranges::lower_bound(*model_.spectrum, point) - model_.spectrum->begin();
  Index count = 0;
  for (const auto& [interval, type] : model_.pieces) {
    if (point <= interval.low) break;
    count += type * (negatives(interval.low) - negatives(std::min(point, interval.high)));
  }
  return count;
}

double Oracle::eigenvalue(Index index) {
  if (model_.spectrum) return model_.spectrum->at(index);
  // Linear near zero and logarithmic far out, then plain for the last digits.
  double low = model_.pieces.front().interval.low;
  double high = model_.pieces.back().interval.high;
  while (high - low > kEpsilon * std::max(0.1, std::abs(low))) {
    const double between = high - low > 1 + std::min(std::abs(low), std::abs(high))
                               ? std::sinh((std::asinh(low) + std::asinh(high)) / 2)
                               : (low + high) / 2;
    (below(between) > index ? high : low) = between;
  }
  return low;
}

}  // namespace plmr::trials
