#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "core/context.h"
#include "core/factor/analysis.h"
#include "core/factor/assembly_tree.h"
#include "core/factor/graph.h"
#include "core/factor/scaling.h"
#include "core/factor/schedule.h"
#include "core/factor/triangular_factor.h"

namespace plmr::sparse {

// What becomes of L.
enum class Keeping { kNothing, kInMemory, kOnDisk };

// All that the multifrontal factorizations of a set of matrices have in common.
template <class Scalar>
struct MultifrontalPlan {
  MultifrontalPlan(const Matrices<Scalar>& terms, Context& context);

  std::size_t bytes() const;

  Matrices<Scalar> matrices;
  Equilibration<Scalar> equilibration;
  AssemblyTree tree;
  Schedule serial;
};

struct MultifrontalTask {
  std::span<const double> coefficients;
  std::span<const double> corrections;
  std::span<const double> diagonal;
  double allowance;  // as in PivotSearch
  const Schedule& schedule;
  int threads;
  std::size_t most_bytes;  // zero for no limit
  Keeping keeping;
};

// Works in the precision of `Value` and `Word`. False if an entry is not finite.
template <class Value, class Word>
bool factor_multifrontal(const MultifrontalPlan<ScalarOf<Value>>& plan,
                         const MultifrontalTask& task, TriangularFactor<Value>& factor,
                         Context& context);

// The peak is at least what factor_multifrontal() counts against its limit if no pivot is delayed.
template <class Value, class Word>
FactorCost multifrontal_cost(const AssemblyTree& tree, const Schedule& schedule, int threads,
                             Keeping keeping);

// The scaling, the magnitudes, D with a share of a 2x2 block, and each thread's map of rows.
template <class Value>
std::size_t bytes_by_variable(const AssemblyTree& tree, int threads) {
  return tree.variables.size() * (2 * sizeof(double) + 3 * sizeof(Value) + threads * sizeof(int));
}

}  // namespace plmr::sparse
