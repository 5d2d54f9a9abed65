#pragma once

#include <cstdint>
#include <vector>

#include "core/dense/block.h"
#include "core/precondition/scaled_sum.h"

namespace plmr::multigrid {

// The problem on one level while the levels are being built. A complex matrix is taken in its real
// form, in which each entry is a 2 x 2 block.
struct Grid {
  HermitianMatrix<double>
      matrix;                     // scaled to a unit diagonal, which is left out; rows in any order
  std::vector<double> scaling;    // that did so
  Index node_size = 1;            // consecutive unknowns that are coarsened together
  Index width = 1;                // the number of near-null vectors
  std::vector<double> near_null;  // of the scaled matrix, `width` to a row

  Index order() const { return matrix.order; }
  Index entries() const { return std::ssize(matrix.rows); }
  Index nodes() const { return order() / node_size; }

  // Calls visit(column, value) for the entries of a row that are off the diagonal.
  template <class Visit>
  void visit_row(Index row, Visit visit) const {
    const Index end = matrix.column_starts[row + 1];
    for (Index at = matrix.column_starts[row]; at < end; ++at) {
      visit(matrix.rows[at], matrix.values[at]);
    }
  }
};

// Takes the diagonal out of `grid.matrix`, and scales the rest and the near-null vectors.
void scale_to_unit_diagonal(Grid& grid);

// The grid of sign * sum. Without near-null vectors, takes a constant for each unknown of a node.
template <class Scalar>
Grid finest_grid(const ScaledSum<Scalar>& sum, int sign, ConstView<Scalar> near_null,
                 Context& context);

// The unknowns to a node, if the pattern is made of well-filled square blocks; otherwise one.
template <class Scalar>
Index node_size_of(const sparse::Matrices<Scalar>& matrices);

}  // namespace plmr::multigrid
