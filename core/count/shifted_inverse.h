#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "core/count/task_memory.h"
#include "core/factor/factorization.h"
#include "core/problem/problem.h"

namespace plmr {

// What a task may use.
struct FactorLimits {
  int threads = 1;
  TaskMemory memory = {};
  FactorStorage storage = FactorStorage::kMemory;
  int ranks = 0;
};

// The one factorization that a task holds at a time: of T(shift) as a rule.
template <class Scalar>
class ShiftedInverse {
 public:
  ShiftedInverse(const Problem<Scalar>& problem, const FactorLimits& limits, Context& context,
                 Statistics& statistics)
      : problem_(problem), limits_(limits), context_(context), statistics_(statistics) {}

  const Problem<Scalar>& problem() const { return problem_; }
  const FactorLimits& limits() const { return limits_; }
  TaskMemory& memory() { return limits_.memory; }
  Context& context() const { return context_; }
  Statistics& statistics() const { return statistics_; }

  // Factors T(shift), unless that is the present factorization. Throws MemoryError.
  const Factorization<Scalar>& factor(double shift, Precision precision = Precision::kDouble);

  // Factors any combination of the terms. Takes the request's limits from ours.
  const Factorization<Scalar>& factor(FactorRequest request);

  // The shift of the present factorization, if it is of T and solves in its full precision.
  std::optional<double> shift() const { return shift_; }
  const Factorization<Scalar>& factorization() const { return *factorization_; }

  // Overwrites the block with T(shift)^-1 times it.
  void solve(View<Scalar> block);

  // The same, right to rounding however stiff T is, at the cost of a few solves.
  void solve_refined(View<Scalar> block);

  // Quicker and rougher solves from now on.
  void demote();

  void release();

 private:
  const Problem<Scalar>& problem_;
  FactorLimits limits_;
  Context& context_;
  Statistics& statistics_;
  std::shared_ptr<const Factorizer<Scalar>> factorizer_;
  std::unique_ptr<Factorization<Scalar>> factorization_;
  std::optional<double> shift_;
  std::vector<double> coefficients_;
};

}  // namespace plmr
