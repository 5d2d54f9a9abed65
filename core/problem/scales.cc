#include "core/problem/scales.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/dense/modulus.h"

namespace plmr {
namespace {

// A row counts as equilibrated when its largest entry is within this factor of one.
constexpr double kEquilibrated = 2;

// Each of Ruiz's sweeps halves the exponent of the imbalance.
constexpr int kRuizSweeps = 12;

// The sum of sizes[j] |A_j|. Off the diagonal the largest term stands for the sum, which spares
// merging the patterns and is right to a factor of the number of terms.
template <class Scalar>
struct AbsoluteSum {
  std::span<const HermitianMatrix<Scalar>* const> matrices;
  std::span<const double> sizes;
  std::vector<double> diagonal;

  void find_diagonal() {
    diagonal.assign(matrices[0]->order, 0.0);
    for (std::size_t term = 0; term < matrices.size(); ++term) {
      const HermitianMatrix<Scalar>& matrix = *matrices[term];
      for (Index i = 0; i < matrix.order; ++i) {
        const auto end = matrix.rows.begin() + matrix.column_starts[i + 1];
        const auto at = std::lower_bound(matrix.rows.begin() + matrix.column_starts[i], end, i);
        if (at == end || *at != i) continue;
        diagonal[i] += std::abs(sizes[term] * std::real(matrix.values[at - matrix.rows.begin()]));
      }
    }
  }

  // For each row i, the largest of entry (i, j) times factors[j].
  std::vector<double> row_maxima(const std::vector<double>& factors) const {
    std::vector<double> maxima(diagonal.size());
    for (std::size_t i = 0; i < maxima.size(); ++i) maxima[i] = diagonal[i] * factors[i];
    for (std::size_t term = 0; term < matrices.size(); ++term) {
      const HermitianMatrix<Scalar>& matrix = *matrices[term];
      for (Index i = 0; i < matrix.order && sizes[term] != 0; ++i) {
        double largest = 0;
        for (Index at = matrix.column_starts[i]; at < matrix.column_starts[i + 1]; ++at) {
          largest = std::max(largest, modulus(matrix.values[at]) * factors[matrix.rows[at]]);
        }
        maxima[i] = std::max(maxima[i], std::abs(sizes[term]) * largest);
      }
    }
    return maxima;
  }
};

std::vector<double> inverse_roots(std::vector<double> weights) {
  for (double& weight : weights) weight = weight > 0 ? 1 / std::sqrt(weight) : 0;
  return weights;
}

// Ruiz's iteration has many fixed points, so the start decides how well they follow a scaling. A
// row starts from its diagonal, raised to what its neighbours imply if that is too small to hold.
template <class Scalar>
std::vector<double> starting_weights(const AbsoluteSum<Scalar>& sum) {
  const std::size_t order = sum.diagonal.size();
  std::vector<double> has_diagonal(order);
  for (std::size_t i = 0; i < order; ++i) has_diagonal[i] = sum.diagonal[i] > 0 ? 1 : 0;
  std::vector<double> weights = sum.row_maxima(has_diagonal);
  for (std::size_t i = 0; i < order; ++i) weights[i] *= has_diagonal[i];
  const std::vector<double> implied = sum.row_maxima(inverse_roots(weights));
  for (std::size_t i = 0; i < order; ++i) {
    weights[i] = has_diagonal[i] * std::max(sum.diagonal[i], implied[i] * implied[i]);
  }
  const std::vector<double> inherited = sum.row_maxima(inverse_roots(weights));
  const std::vector<double> largest = sum.row_maxima(std::vector<double>(order, 1.0));
  for (std::size_t i = 0; i < order; ++i) {
    if (weights[i] == 0) weights[i] = inherited[i] > 0 ? inherited[i] * inherited[i] : largest[i];
  }
  return weights;
}

// One of Ruiz's sweeps. True if the weights were good already, and are then left alone.
template <class Scalar>
bool ruiz_sweep(const AbsoluteSum<Scalar>& sum, std::vector<double>& weights) {
  const std::vector<double> factors = inverse_roots(weights);
  std::vector<double> maxima = sum.row_maxima(factors);
  bool balanced = true;
  for (std::size_t i = 0; i < weights.size(); ++i) {
    maxima[i] = maxima[i] > 0 ? maxima[i] * factors[i] : 1;
    balanced = balanced && maxima[i] <= kEquilibrated && maxima[i] >= 1 / kEquilibrated;
  }
  for (std::size_t i = 0; i < weights.size() && !balanced; ++i) weights[i] *= maxima[i];
  return balanced;
}

}  // namespace

template <class Scalar>
std::vector<double> equilibrate(std::span<const HermitianMatrix<Scalar>* const> matrices,
                                std::span<const double> sizes) {
  AbsoluteSum<Scalar> sum{matrices, sizes, {}};
  sum.find_diagonal();
  std::vector<double> weights = sum.diagonal;
  if (std::ranges::min(weights) == 0 || !ruiz_sweep(sum, weights)) {
    weights = starting_weights(sum);
    for (int sweep = 0; sweep < kRuizSweeps; ++sweep) {
      if (ruiz_sweep(sum, weights)) break;
    }
  }
  // An empty row has no scale of its own.
  const double largest = std::ranges::max(weights);
  for (double& weight : weights) {
    if (!(weight > 0)) weight = largest > 0 ? largest : 1;
    weight =
        std::clamp(weight, std::numeric_limits<double>::min(), std::numeric_limits<double>::max());
  }
  return weights;
}

template <class Scalar>
double scaled_inner_product(const HermitianMatrix<Scalar>& left, double left_norm,
                            const HermitianMatrix<Scalar>& right, double right_norm) {
  double sum = 0;
  for (Index column = 0; column < left.order; ++column) {
    Index other = right.column_starts[column];
    const Index other_end = right.column_starts[column + 1];
    for (Index at = left.column_starts[column]; at < left.column_starts[column + 1]; ++at) {
      while (other < other_end && right.rows[other] < left.rows[at]) ++other;
      if (other == other_end || right.rows[other] != left.rows[at]) continue;
      sum += std::real(conjugate(left.values[at] / left_norm) * (right.values[other] / right_norm));
    }
  }
  return sum;
}

template std::vector<double> equilibrate(std::span<const HermitianMatrix<double>* const>,
                                         std::span<const double>);
template std::vector<double> equilibrate(std::span<const HermitianMatrix<Complex>* const>,
                                         std::span<const double>);
template double scaled_inner_product(const HermitianMatrix<double>&, double,
                                     const HermitianMatrix<double>&, double);
template double scaled_inner_product(const HermitianMatrix<Complex>&, double,
                                     const HermitianMatrix<Complex>&, double);

}  // namespace plmr
