#pragma once

#include <span>

#include "core/dense/block.h"
#include "core/sparse/hermitian_matrix.h"

// The inner loops of sparse products, with the vector instructions chosen at run time. With
// `factors` they add factors[k] times column k of the product to the result; with null they assign.
namespace plmr {

// Entry (i, i + offset) is values[i + shift].
struct Diagonal {
  Index offset = 0;
  const double* values = nullptr;
  Index shift = 0;
};

// Computes rows first .. end - 1, in which all of the diagonals must lie inside the matrix.
void multiply_diagonals(std::span<const Diagonal> diagonals, Index first, Index end,
                        View<const double> block, const double* factors, View<double> result);

// With `real_entries`, imaginary parts of the matrix are taken to be zero.
void multiply_rows(const HermitianMatrix<double>& matrix, bool real_entries,
                   View<const double> block, const double* factors, View<double> result);
void multiply_rows(const HermitianMatrix<Complex>& matrix, bool real_entries,
                   View<const Complex> block, const double* factors, View<Complex> result);

}  // namespace plmr
