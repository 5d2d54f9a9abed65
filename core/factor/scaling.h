#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/factor/graph.h"

namespace plmr::sparse {

// The layout of a double.
inline constexpr int kFractionBits = 52;
inline constexpr std::uint64_t kExponentBias = 1023;

// Within a factor of 1.42 of the modulus, quicker, and safe from underflow.
inline double size_of(double value) { return std::abs(value); }
inline double size_of(Complex value) {
  return std::max(std::abs(value.real()), std::abs(value.imag()));
}

// The diagonal's entries, which are real.
template <class Scalar>
std::vector<double> diagonal_of(const HermitianMatrix<Scalar>& matrix);

// Symmetric scalings of the combinations of a set of matrices. They go by the magnitudes of the
// terms and not by their sum, so that an entry which cancels is seen to be small.
template <class Scalar>
class Equilibration {
 public:
  explicit Equilibration(Matrices<Scalar> matrices);

  // Finds powers of two s such that s_i s_j sum |c_t A_t(i, j)| is at most about one, and near one
  // somewhere in each row. No s_i is much under the inverse root of its row's largest entry, so an
  // error that is small after scaling is also small before. `magnitudes` gets the scaled diagonal.
  void find(std::span<const double> coefficients, std::span<double> scaling,
            std::span<double> magnitudes, std::span<const double> added_diagonal = {}) const;

  std::size_t bytes() const;

 private:
  // The largest off-diagonal |c_t A_t(row, j)| weights[j]; no weights means all ones.
  double largest_coupling(std::span<const double> coefficients, Index row,
                          std::span<const double> weights) const;
  void raise_from_row_maxima(std::span<const double> coefficients, std::span<const double> diagonal,
                             std::span<double> scaling) const;

  Matrices<Scalar> matrices_;
  std::vector<std::vector<double>> diagonal_sizes_;
  std::vector<bool> bounded_by_diagonal_;  // as a semidefinite matrix is
};

}  // namespace plmr::sparse
