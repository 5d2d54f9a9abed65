#pragma once

#include <optional>
#include <vector>

#include "core/count/plan.h"
#include "core/solve/locked_pairs.h"

namespace plmr {

// Eigenpairs whose values the counts alone have fixed, in the order of the sweep. A quality's
// radius is the width of the value's bracket.
template <class Scalar>
struct BisectedPairs {
  std::vector<LockedPair<Scalar>> pairs;
  Block<Scalar> vectors;
  std::vector<double> cut_multiples;  // values that have further copies outside these ranks
};

// The last resort of a sweep over a linear problem: bisection for the values of the slice's
// eigenpairs `first` .. `last` - 1, and inverse iteration for their vectors, which come out
// orthogonal to those in `earlier`. It takes tens of factorizations a value, but projects nothing,
// so each row keeps its own rounding. None if a pair misses the tolerance or its digits.
template <class Scalar>
std::optional<BisectedPairs<Scalar>> bisect_pairs(const OrientedProblem<Scalar>& problem,
                                                  const Slice& slice, Index first, Index last,
                                                  ConstView<Scalar> earlier,
                                                  ConvergenceTest<Scalar>& convergence,
                                                  Context& context, Statistics& statistics);

}  // namespace plmr
