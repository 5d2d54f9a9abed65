#pragma once

#include <memory>
#include <optional>

#include "core/count/shifted_inverse.h"
#include "core/problem/oriented_problem.h"
#include "core/sweep/solve_context.h"

namespace plmr {

// Whether a job's preconditioner is the exact inverse of T(shift).
template <class Scalar>
bool is_exact(const Options& options, const Aids<Scalar>& aids) {
  const PreconditionerOptions& wanted = options.preconditioner;
  return !aids.preconditioner && wanted.kind == PreconditionerKind::kExact && !wanted.absolute &&
         wanted.inner_tolerance == 0;
}

// A window's counts and its preconditioner, which one factorization gives if it is exact.
template <class Scalar>
class WindowInverse final : public Preconditioner<Scalar> {
 public:
  WindowInverse(const SolveContext<Scalar>& job, int direction, ShiftedInverse<Scalar>& exact)
      : job_(job), direction_(direction), exact_(exact) {}

  // The number of negative eigenvalues of T(shift), or none if its pivots cannot be trusted.
  std::optional<Index> count_negatives(double shift);

  // Whether the last count met a zero pivot, which would hide an eigenvector from the solves.
  bool is_singular() const { return singular_; }

  // Makes apply() precondition at this shift.
  void move_to(double shift, bool single_precision);

  void apply(View<Scalar> block, Context& context) const override;

 private:
  void restore() const;

  const SolveContext<Scalar>& job_;
  int direction_;
  ShiftedInverse<Scalar>& exact_;  // which counts and the checker move too
  std::optional<double> shift_;
  bool single_precision_ = false;
  bool singular_ = false;
  mutable Index restored_at_ = -1;  // the number of factorizations when it last was ours
  mutable std::shared_ptr<const Preconditioner<Scalar>> approximate_;
};

}  // namespace plmr
