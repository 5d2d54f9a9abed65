#pragma once

#include <span>
#include <utility>
#include <vector>

#include "core/factor/graph.h"
#include "core/factor/scaling.h"

namespace plmr {

// S (sum of c_j A_j) S with entries up to about one, read from the terms and never formed.
template <class Scalar>
struct ScaledSum {
  ScaledSum(sparse::Matrices<Scalar> terms, std::vector<double> weights)
      : matrices(std::move(terms)),
        coefficients(std::move(weights)),
        scaling(matrices.front()->order),
        magnitudes(scaling.size()) {
    sparse::Equilibration<Scalar>(matrices).find(coefficients, scaling, magnitudes);
  }

  Index order() const { return std::ssize(scaling); }

  // Calls visit(row, value) for each term's entries in the column; those of one row add up.
  template <class Visit>
  void visit_column(Index column, Visit visit) const {
    for (std::size_t term = 0; term < matrices.size(); ++term) {
      const HermitianMatrix<Scalar>& matrix = *matrices[term];
      for (Index at = matrix.column_starts[column]; at < matrix.column_starts[column + 1]; ++at) {
        const int row = matrix.rows[at];
        visit(row, coefficients[term] * matrix.values[at] * scaling[column] * scaling[row]);
      }
    }
  }

  sparse::Matrices<Scalar> matrices;
  std::vector<double> coefficients;
  std::vector<double> scaling;     // S
  std::vector<double> magnitudes;  // of the terms on the diagonal
};

}  // namespace plmr
