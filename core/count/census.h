#pragma once

#include <memory>

#include "core/count/counter.h"

namespace plmr {

// A task's counts, with the one factorization that they share with its solves.
template <class Scalar>
class Census {
 public:
  // Planning may hold `at_once` factorizations, each within the limits.
  Census(const Problem<Scalar>& problem, const FactorLimits& limits, Context& context,
         Statistics& statistics, int at_once = 1)
      : inverse_(problem, limits, context, statistics),
        terms_(counting::make_combinations(inverse_)),
        counter_(*terms_, at_once, context, statistics) {}
  Census(const Census&) = delete;
  Census& operator=(const Census&) = delete;

  const Problem<Scalar>& problem() const { return inverse_.problem(); }
  Context& context() const { return inverse_.context(); }
  Statistics& statistics() const { return inverse_.statistics(); }
  ShiftedInverse<Scalar>& inverse() { return inverse_; }
  counting::Counter& counter() { return counter_; }

  // Makes the inverse that of T(shift), in the precision that can be trusted there. False if none.
  bool move_to(double shift) {
    if (!counter_.at(shift).clear) counter_.sharpen();
    const counting::Count& count = counter_.at(shift);
    if (count.clear) inverse_.factor(shift, count.precision);
    return count.clear;
  }

 private:
  ShiftedInverse<Scalar> inverse_;
  std::unique_ptr<counting::Combinations> terms_;
  counting::Counter counter_;
};

}  // namespace plmr
