#pragma once

#include <span>
#include <vector>

#include "core/dense/block.h"
#include "core/sparse/operator.h"

// The inner loops of sparse products, with the vector instructions chosen at run time.
namespace plmr {

inline constexpr Index kDiagonalTile = 64;

// Entry (i, i + offset) is values[i + shift]. Stencils repeat a few numbers, which then need not be
// loaded: constants[t] is the entry of all rows of tile t, or NaN if they differ.
struct Diagonal {
  Index offset = 0;
  const double* values = nullptr;
  Index shift = 0;
  std::vector<double> constants;
};

// Computes rows first .. end - 1, in which all of the diagonals must lie inside the matrix.
void multiply_diagonals(std::span<const Diagonal> diagonals, Index first, Index end,
                        View<const double> block, Scaling scaling, View<double> result);

// Adds factors[k] times column k of the product to the result, or assigns it if `factors` is null.
// With `real_entries`, imaginary parts of the matrix are taken to be zero.
void multiply_rows(const HermitianMatrix<double>& matrix, bool real_entries,
                   View<const double> block, const double* factors, View<double> result);
void multiply_rows(const HermitianMatrix<Complex>& matrix, bool real_entries,
                   View<const Complex> block, const double* factors, View<Complex> result);

}  // namespace plmr
