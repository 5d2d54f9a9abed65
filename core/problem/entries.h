#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "core/sparse/hermitian_matrix.h"

// What one pass over a matrix's entries tells.
namespace plmr {

template <class Scalar>
std::vector<double> diagonal_of(const HermitianMatrix<Scalar>& matrix);

template <class Scalar>
std::shared_ptr<const HermitianMatrix<Scalar>> diagonal_matrix(std::span<const double> entries);

// The most entries in one row. The rounding of a product with it may grow by as much.
template <class Scalar>
Index longest_row(const HermitianMatrix<Scalar>& matrix) {
  Index longest = 0;
  for (Index i = 0; i < matrix.order; ++i) {
    longest = std::max(longest, matrix.column_starts[i + 1] - matrix.column_starts[i]);
  }
  return longest;
}

// Gershgorin's radii, with the centres, of the equilibrated matrix: see Problem::majorant().
template <class Scalar>
std::vector<double> diagonal_majorant(const HermitianMatrix<Scalar>& matrix);

// Half a unit in the last digit of entries printed with this many, relative to each. Zero for full
// precision, and for entries that look typed or whole rather than rounded.
template <class Scalar>
double printed_rounding(const HermitianMatrix<Scalar>& matrix, int printed_digits);

// The same from the entries alone, which keep their short decimal or single-precision form in any
// file that they pass through.
template <class Scalar>
double carried_rounding(const HermitianMatrix<Scalar>& matrix);

// Whether some entries are long and yet none uses its last bits, as with penalty springs added to
// whole numbers. Such entries were never rounded.
template <class Scalar>
bool has_long_exact_entries(const HermitianMatrix<Scalar>& matrix);

// These guard against a mix-up, not against an attacker.
std::uint64_t mix_fingerprint(std::uint64_t sum, std::uint64_t word);
template <class Scalar>
std::uint64_t matrix_fingerprint(const HermitianMatrix<Scalar>& matrix);

}  // namespace plmr
