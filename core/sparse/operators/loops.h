#pragma once

#include <cstdint>
#include <memory>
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

// Rows that change layout together, so that both layouts stay in the first cache.
inline constexpr Index kRowTile = 96;

// In a mass matrix, the rows of a node's three unknowns have the same entries, each one place
// further on. Three such rows of one tile are multiplied at once, from the first. Rows that share
// only their pattern, as in a stiffness, were measured to gain nothing.
enum class RowKind : std::uint8_t { kAlone, kShifted };

constexpr Index rows_in(RowKind kind) { return kind == RowKind::kAlone ? 1 : 3; }

// What lets a product read less than the whole matrix, without a copy of it.
template <class Scalar>
struct RowLayout {
  std::shared_ptr<const HermitianMatrix<Scalar>> matrix;
  bool real_entries = true;
  std::vector<RowKind> kinds;       // at the first row of each group; empty if all are alone
  std::vector<Scalar> table;        // the distinct entries, if a byte can tell them apart
  std::vector<std::uint8_t> codes;  // of each entry in the table, or empty
};

// Adds factors[k] times column k of the product to the result, or assigns it if `factors` is null.
void multiply_rows(const RowLayout<double>& layout, View<const double> block, const double* factors,
                   View<double> result);
void multiply_rows(const RowLayout<Complex>& layout, View<const Complex> block,
                   const double* factors, View<Complex> result);

}  // namespace plmr
