#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "core/context.h"
#include "core/factor/analysis.h"
#include "core/factor/assembly_tree.h"
#include "core/factor/graph.h"
#include "core/factor/scaling.h"
#include "core/factor/triangular_factor.h"

namespace plmr::sparse {

// All that the multifrontal factorizations of a set of matrices have in common.
template <class Scalar>
struct MultifrontalPlan {
  // One matrix's entries in the lower triangle of the shared pattern.
  struct Term {
    std::vector<int> slots;  // ascending by column; empty if there is a value for every slot
    std::vector<Scalar> values;
  };

  MultifrontalPlan(const Matrices<Scalar>& matrices, Context& context);

  FactorCost cost() const;
  std::size_t bytes() const;

  Equilibration<Scalar> equilibration;
  AssemblyTree tree;
  std::vector<int> column_starts;  // slots of the permuted lower triangle, by variable
  std::vector<int> front_rows;     // of each slot, if no pivot is delayed
  std::vector<Term> terms;
};

// Factors a combination with no entry of L over 1 / threshold, which is at most 0.2. False if an
// entry is not finite.
template <class Scalar>
bool factor_multifrontal(const MultifrontalPlan<Scalar>& plan, std::span<const double> coefficients,
                         double threshold, TriangularFactor<Scalar>& factor, Context& context);

}  // namespace plmr::sparse
