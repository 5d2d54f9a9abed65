#include "core/factor/scaling.h"

#include <bit>
#include <cstdint>
#include <utility>

namespace plmr::sparse {
namespace {

// An entry may exceed the geometric mean of its two diagonal entries by this factor before they
// stop being a good guide to its size.
constexpr double kDiagonalSlack = 4;

// The power of two s that puts s^2 size in [1/2, 2); one for a size of zero.
double inverse_root_power(double size) {
  const std::uint64_t exponent = std::bit_cast<std::uint64_t>(size) >> kFractionBits;
  return size > 0 ? std::bit_cast<double>((kExponentBias + kExponentBias / 2 - exponent / 2)
                                          << kFractionBits)
                  : 1;
}

template <class Scalar>
bool is_bounded_by_diagonal(const HermitianMatrix<Scalar>& matrix, std::vector<double> roots) {
  for (double& root : roots) root = std::sqrt(root);
  for (Index column = 0; column < matrix.order; ++column) {
    const double bound = kDiagonalSlack * roots[column];
    for (Index at = matrix.column_starts[column]; at < matrix.column_starts[column + 1]; ++at) {
      if (size_of(matrix.values[at]) > bound * roots[matrix.rows[at]]) return false;
    }
  }
  return true;
}

}  // namespace

template <class Scalar>
std::vector<double> diagonal_of(const HermitianMatrix<Scalar>& matrix) {
  std::vector<double> diagonal(matrix.order, 0.0);
  for (Index column = 0; column < matrix.order; ++column) {
    const auto end = matrix.rows.begin() + matrix.column_starts[column + 1];
    const auto at =
        std::lower_bound(matrix.rows.begin() + matrix.column_starts[column], end, column);
    if (at != end && *at == column) {
      diagonal[column] = std::real(matrix.values[at - matrix.rows.begin()]);
    }
  }
  return diagonal;
}

template <class Scalar>
Equilibration<Scalar>::Equilibration(Matrices<Scalar> matrices) : matrices_(std::move(matrices)) {
  for (const auto& matrix : matrices_) {
    std::vector<double>& sizes = diagonal_sizes_.emplace_back(diagonal_of(*matrix));
    for (double& size : sizes) size = std::abs(size);
    bounded_by_diagonal_.push_back(is_bounded_by_diagonal(*matrix, sizes));
  }
}

template <class Scalar>
void Equilibration<Scalar>::find(std::span<const double> coefficients, std::span<double> scaling,
                                 std::span<double> magnitudes,
                                 std::span<const double> added_diagonal) const {
  std::ranges::fill(magnitudes, 0.0);
  std::ranges::transform(added_diagonal, magnitudes.begin(), [](double x) { return std::abs(x); });
  bool diagonal_suffices = true;
  for (std::size_t term = 0; term < matrices_.size(); ++term) {
    const double weight = std::abs(coefficients[term]);
    if (weight == 0) continue;
    diagonal_suffices = diagonal_suffices && bounded_by_diagonal_[term];
    const double* sizes = diagonal_sizes_[term].data();
    for (std::size_t i = 0; i < magnitudes.size(); ++i) magnitudes[i] += weight * sizes[i];
  }
  if (diagonal_suffices) {
    std::ranges::transform(magnitudes, scaling.begin(), inverse_root_power);
  } else {
    raise_from_row_maxima(coefficients, magnitudes, scaling);
  }
  for (std::size_t i = 0; i < magnitudes.size(); ++i) {
    magnitudes[i] = magnitudes[i] * scaling[i] * scaling[i];
  }
}

// Starts from a scaling that bounds every entry, then raises each factor as far as its neighbours
// allow. Rows that can reach a unit diagonal go first, which undoes any grading.
template <class Scalar>
void Equilibration<Scalar>::raise_from_row_maxima(std::span<const double> coefficients,
                                                  std::span<const double> diagonal,
                                                  std::span<double> scaling) const {
  const Index order = std::ssize(scaling);
  for (Index i = 0; i < order; ++i) {
    scaling[i] = inverse_root_power(std::max(diagonal[i], largest_coupling(coefficients, i, {})));
  }
  const auto has_unit_diagonal = [&](Index i) {
    return diagonal[i] > 0 && scaling[i] == inverse_root_power(diagonal[i]);
  };
  for (Index i = 0; i < order; ++i) {
    if (diagonal[i] == 0 || has_unit_diagonal(i)) continue;
    const double wanted = inverse_root_power(diagonal[i]);
    if (wanted * largest_coupling(coefficients, i, scaling) <= kDiagonalSlack) scaling[i] = wanted;
  }
  for (Index i = 0; i < order; ++i) {
    if (has_unit_diagonal(i)) continue;
    const double size =
        std::max(std::sqrt(diagonal[i]), largest_coupling(coefficients, i, scaling));
    if (std::isnormal(size)) scaling[i] = std::max(scaling[i], std::ldexp(1.0, -std::ilogb(size)));
  }
}

template <class Scalar>
double Equilibration<Scalar>::largest_coupling(std::span<const double> coefficients, Index row,
                                               std::span<const double> weights) const {
  double largest = 0;
  for (std::size_t term = 0; term < matrices_.size(); ++term) {
    const HermitianMatrix<Scalar>& matrix = *matrices_[term];
    double in_term = 0;
    for (Index at = matrix.column_starts[row]; at < matrix.column_starts[row + 1]; ++at) {
      const int other = matrix.rows[at];
      if (other == row) continue;
      in_term =
          std::max(in_term, size_of(matrix.values[at]) * (weights.empty() ? 1 : weights[other]));
    }
    largest = std::max(largest, std::abs(coefficients[term]) * in_term);
  }
  return largest;
}

template <class Scalar>
std::size_t Equilibration<Scalar>::bytes() const {
  return diagonal_sizes_.size() * bytes_of(diagonal_sizes_.front());
}

template std::vector<double> diagonal_of(const HermitianMatrix<double>&);
template std::vector<double> diagonal_of(const HermitianMatrix<Complex>&);
template class Equilibration<double>;
template class Equilibration<Complex>;

}  // namespace plmr::sparse
