#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "core/context.h"
#include "core/dense/block.h"
#include "core/factor/analysis.h"
#include "core/sparse/hermitian_matrix.h"

namespace plmr {

// P S (sum of c_j A_j) S P* = L D L*, in double precision, with 1x1 and 2x2 threshold pivots that
// are delayed and never perturbed. core/factor/factorization.h offers more choices.
template <class Scalar>
class Ldl {
 public:
  explicit Ldl(std::shared_ptr<const Analysis<Scalar>> analysis);
  ~Ldl();

  // Factors the combination with these coefficients, reusing the last factorization's memory. If
  // an entry is not finite, or this is cancelled, every pivot counts as zero.
  void factor(std::span<const double> coefficients, Context& context);

  Inertia inertia() const;

  // No zero pivot and modest growth: the inertia is that of a matrix within rounding of this one.
  bool trustworthy() const;

  // About the largest entry of |L| |D| |L*|, where the scaled terms have entries up to about one.
  // The backward error is about epsilon times this.
  double growth() const;

  // Rounds the factor to single precision where that makes solves quicker. The inertia stays.
  void demote();

  // Overwrites the block with its solution; a zero pivot's component is set to zero. May be called
  // from many threads at once.
  void solve(View<Scalar> block) const;

  // As solve(), with each pivot block of D replaced by its absolute value: positive definite.
  void solve_absolute(View<Scalar> block) const;

  std::size_t bytes() const;

 private:
  struct Data;
  std::unique_ptr<Data> data_;
};

}  // namespace plmr
